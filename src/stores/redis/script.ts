import { createHash } from "node:crypto";
import { LUA_NOW } from "../../brokers/redis/clients.js";
import { BUCKET_SCRIPT } from "./bucket-script.js";

/** How many of a topic's earlier epochs are remembered. A position in an older one gives a gap. */
const MAX_EARLIER = 32;

/**
 * One script for every operation on a topic, so that each is atomic.
 *
 * KEYS: the bucket, its mark, the topic's head, its stream. ARGV: an unused id, the replication id ("?" if it was not
 * looked up, "" if it is not available), how long a listener holds the topic, then either "read", after, count, length
 * or "append", count, age, the position that the topic must be at or "", the command that publishes, the channel, the
 * values. A limit of -1 is none.
 */
export const SCRIPT = `
local bucketKey, markKey, headKey, logKey = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local unusedId, history, hold, action = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
local function int(n) return string.format('%.0f', n) end
${LUA_NOW}

-- A script that fails is not undone, so an append first makes sure that it may do all of its work.
if action == 'append' and redis.acl_check_cmd then
  for _, command in ipairs({
    {ARGV[8], ARGV[9], ''}, {'XADD', logKey, '*', 'v', ''}, {'XTRIM', logKey, 'MAXLEN', '0'}, {'XLEN', logKey},
    {'HSET', headKey, 'id', ''}, {'XRANGE', logKey, '-', '+'}, {'PERSIST', logKey}, {'PEXPIREAT', logKey, '0'},
  }) do
    if not redis.acl_check_cmd(unpack(command)) then
      return redis.error_reply('NOPERM This user may not run ' .. command[1] .. ' on ' .. command[2] .. '. Allow that in its ACL.')
    end
  end
end
${BUCKET_SCRIPT}
local head = redis.call('HMGET', headKey, 'id', 'generation', 'last', 'written', 'age', 'held', 'earlier', 'seen')
local generation, last, written = tonumber(head[2]), tonumber(head[3]) or 0, tonumber(head[4]) or 0
local age, held = tonumber(head[5]) or -1, tonumber(head[6]) or 0
local changed = head[1] and head[1] ~= id
if head[1] ~= id then
  -- Nothing runs when a key expires, so 'due' is the first time at which a written topic of this generation may have.
  local orphaned = not head[1] and redis.call('EXISTS', logKey) == 1
  if orphaned then redis.call('DEL', logKey) end
  if orphaned or (due >= 0 and due <= now) then
    current, due = current + 1, -1
    redis.call('HSET', bucketKey, 'generation', int(current), 'due', -1)
  end
  generation = current
end
local epoch = id .. '.' .. int(generation)

-- Where each earlier epoch ended. The log is the same up to there, so positions in those epochs still hold.
local earlier = cjson.decode(head[7] or '[]')
if head[1] then
  local stored = head[1] .. '.' .. head[2]
  -- Version 0.1.0 changes an epoch and keeps no record, so then it is known only as far as this script last saw it.
  if head[8] and string.match(head[8], '^%S+') ~= stored then earlier[#earlier + 1] = head[8] end
  if stored ~= epoch then earlier[#earlier + 1] = stored .. ' ' .. int(last) end
  while #earlier > ${MAX_EARLIER} do table.remove(earlier, 1) end
end

if hold > 0 and held < now + hold * 0.9 then held, changed = now + hold, true end

local appending = action == 'append' and (ARGV[7] == '' or ARGV[7] == epoch .. ' ' .. int(last))
local notice = {epoch, ''}
if appending then
  local count = tonumber(ARGV[5])
  age, written, changed = tonumber(ARGV[6]), math.max(now, written), true
  for index = 10, #ARGV do
    last = last + 1
    notice[index - 7] = ARGV[index]
    if count < 0 or #ARGV - index < count then
      redis.call('XADD', logKey, int(last) .. '-' .. int(written), 'v', ARGV[index])
    end
  end
  if count >= 0 then redis.call('XTRIM', logKey, 'MAXLEN', int(count)) end
  notice[2] = int(last)
end

local first = last + 1 - redis.call('XLEN', logKey)
local function expired(offset)
  local entry = redis.call('XRANGE', logKey, int(offset), '+', 'COUNT', 1)[1]
  return tonumber(string.match(entry[1], '%-(%d+)')) <= now - age
end
if age >= 0 and first <= last and expired(first) then
  local high = last + 1
  while first < high do
    local middle = math.floor((first + high) / 2)
    if expired(middle) then first = middle + 1 else high = middle end
  end
  redis.call('XTRIM', logKey, 'MINID', int(first))
end

local seen, earlierText = epoch .. ' ' .. int(last), #earlier > 0 and cjson.encode(earlier) or '[]'
if changed then
  redis.call('HSET', headKey, 'id', id, 'generation', int(generation), 'last', int(last), 'seen', seen, 'earlier', earlierText,
    'written', int(written), 'age', int(age), 'held', int(held))
  if first <= last and age < 0 then
    redis.call('PERSIST', headKey)
    redis.call('PERSIST', logKey)
  else
    local kept = first <= last and written + age or 0
    local ends = math.max(kept, held)
    redis.call('PEXPIREAT', logKey, int(kept))
    redis.call('PEXPIREAT', headKey, int(ends))
    if last > 0 and generation == current and (due < 0 or ends < due) then redis.call('HSET', bucketKey, 'due', int(ends)) end
  end
elseif head[1] and head[8] ~= seen then
  -- A Redis that is full refuses this, and can still be read.
  redis.pcall('HSET', headKey, 'seen', seen, 'earlier', earlierText)
end

local page = {'page', epoch, first, last, earlier}
if appending then
  redis.call(ARGV[8], ARGV[9], cjson.encode(notice))
  return page
end
if action == 'append' then return {'moved'} end

local from = math.max(tonumber(ARGV[5]) + 1, first)
local count, length, taken, step = tonumber(ARGV[6]), tonumber(ARGV[7]), 0, 1
local to = count < 0 and last or math.min(last, from + count - 1)
while from <= to do
  -- In growing steps, so that large values are not loaded only to be left out.
  local size = math.min(step, to - from + 1)
  for _, entry in ipairs(redis.call('XRANGE', logKey, int(from), '+', 'COUNT', size)) do
    taken = taken + #entry[2][2]
    if length >= 0 and taken > length and #page > 5 then return page end
    page[#page + 1] = entry[2][2]
  end
  from, step = from + size, math.min(step * 2, 128)
end
return page
`;

export const SCRIPT_SHA = createHash("sha1").update(SCRIPT).digest("hex");
