/**
 * Changes one hub's presence, and publishes the events that follow. Each change can be repeated without effect.
 * Names are stored as JSON text, and an anonymous connection's user is `null`. After the hub's base, the keys are:
 *
 *   leases        sorted set   server, by when its lease ends
 *   revisions     hash         server: the number of its last batch
 *   members       hash         connection: user
 *   users         set          users with a connection
 *   closed-users  sorted set   user and reason, by when it was closed
 *   s:<server>    set          connections
 *   c:<id>        set          groups
 *   g:<group>     hash         connection: user
 *   u:<user>      hash         connection: user
 *   written-off   sorted set   see `WriteOffs`
 *
 * Arguments: the command that publishes, the server, its batch's number (0 if it holds no lease), the lease's length,
 * and then three for each change. Returns the number of the batch before, and 1 if more is left to reap.
 */
export const PRESENCE_SCRIPT = `
local base, server = KEYS[1], ARGV[2]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local events, work, more, before = {}, 0, 0, 0

local function emit(...) events[#events + 1] = '[' .. table.concat({...}, ',') .. ']' end

local function leave(id, user, group)
  work = work + 1
  redis.call('SREM', base .. 'c:' .. id, group)
  if redis.call('HDEL', base .. 'g:' .. group, id) == 1 then emit('"leave"', user, group, '"' .. id .. '"') end
end

local function exit(owner, id)
  work = work + 1
  redis.call('SREM', base .. 's:' .. owner, id)
  local user = redis.call('HGET', base .. 'members', id)
  if not user then return end
  for _, group in ipairs(redis.call('SMEMBERS', base .. 'c:' .. id)) do leave(id, user, group) end
  redis.call('HDEL', base .. 'members', id)
  if user == 'null' then return end
  redis.call('HDEL', base .. 'u:' .. user, id)
  if redis.call('EXISTS', base .. 'u:' .. user) == 0 and redis.call('SREM', base .. 'users', user) == 1 then
    emit('"offline"', user)
  end
end

local function enter(id, user)
  redis.call('SADD', base .. 's:' .. server, id)
  redis.call('HSET', base .. 'members', id, user)
  if user == 'null' then return end
  redis.call('HSET', base .. 'u:' .. user, id, user)
  if redis.call('SADD', base .. 'users', user) == 1 then emit('"online"', user) end
end

local function join(id, user, group)
  redis.call('SADD', base .. 'c:' .. id, group)
  if redis.call('HSET', base .. 'g:' .. group, id, user) == 1 then emit('"join"', user, group, '"' .. id .. '"') end
end

local function regroup(id, user, lines)
  local wanted = {}
  for group in string.gmatch(lines, '[^\\n]+') do
    wanted[group] = true
    join(id, user, group)
  end
  for _, group in ipairs(redis.call('SMEMBERS', base .. 'c:' .. id)) do
    if not wanted[group] then leave(id, user, group) end
  end
end

local function reap()
  local dead = redis.call('ZRANGEBYSCORE', base .. 'leases', '-inf', now, 'LIMIT', 0, 1)[1]
  if not dead then return end
  more = 1
  -- By this a server that was only slow finds out that it has to rebuild.
  redis.call('HDEL', base .. 'revisions', dead)
  while work < 500 do
    local id = redis.call('SRANDMEMBER', base .. 's:' .. dead)
    if not id then return redis.call('ZREM', base .. 'leases', dead) end
    exit(dead, id)
  end
end

if ARGV[3] ~= '0' then
  before = tonumber(redis.call('HGET', base .. 'revisions', server) or 0)
  redis.call('HSET', base .. 'revisions', server, ARGV[3])
  redis.call('ZADD', base .. 'leases', now + ARGV[4], server)
end

for at = 5, #ARGV, 3 do
  local change, id, value = ARGV[at], ARGV[at + 1], ARGV[at + 2]
  if change == 'enter' then enter(id, value)
  elseif change == 'exit' then exit(server, id)
  elseif change == 'reap' then reap()
  elseif change ~= 'renew' then
    local user = redis.call('HGET', base .. 'members', id)
    if user then ({ join = join, leave = leave, regroup = regroup })[change](id, user, value) end
  end
end

if #events > 0 then redis.call(ARGV[1], base .. 'events', '[' .. table.concat(events, ',') .. ']') end
return { before, more }
`;
