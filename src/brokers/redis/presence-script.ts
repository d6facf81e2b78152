/*
 * The scripts that change one hub's presence, and publish the events that follow. Each change can be repeated without
 * effect. Names are stored as JSON text, and an anonymous connection's user is `null`. After the hub's base, the keys are:
 *
 *   leases      sorted set   server, by when its lease ends
 *   revisions   hash         server: the number of its last update
 *   members     hash         connection: user
 *   users       set          users with a connection
 *   s:<server>  set          connections
 *   c:<id>      set          groups
 *   g:<group>   hash         connection: user
 *   u:<user>    hash         connection: user
 */
import { LUA_NOW } from "./clients.js";

/** Lua that several scripts share. Each of them takes the name of the publish command as its first argument. */
const SHARED = `${LUA_NOW}
local base, events, work = KEYS[1], {}, 0

local function emit(...) events[#events + 1] = '[' .. table.concat({...}, ',') .. ']' end

local function publish()
  if #events > 0 then redis.call(ARGV[1], base .. 'events', '[' .. table.concat(events, ',') .. ']') end
end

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
end`;

/**
 * Takes the server, the update's number, the lease's length, and then three arguments for each change. Returns the
 * number of the update before, or -1 if the server had no lease.
 */
export const UPDATE = `${SHARED}
local server = ARGV[2]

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

local hadLease = tonumber(redis.call('ZSCORE', base .. 'leases', server) or 0) > now
local before = hadLease and tonumber(redis.call('HGET', base .. 'revisions', server)) or -1
redis.call('HSET', base .. 'revisions', server, ARGV[3])
redis.call('ZADD', base .. 'leases', now + ARGV[4], server)

for at = 5, #ARGV, 3 do
  local change, id, value = ARGV[at], ARGV[at + 1], ARGV[at + 2]
  if change == 'enter' then enter(id, value)
  elseif change == 'exit' then exit(server, id)
  else
    local user = redis.call('HGET', base .. 'members', id)
    if user then ({ join = join, leave = leave, regroup = regroup })[change](id, user, value) end
  end
end
publish()
return before`;

/** Removes about 500 entries of one dead server, since a script blocks Redis. Returns 0 if no server is dead. */
export const REMOVE_EXPIRED = `${SHARED}
local dead = redis.call('ZRANGEBYSCORE', base .. 'leases', '-inf', now, 'LIMIT', 0, 1)[1]
if not dead then return 0 end
-- By this a server that was only slow finds out that it has to rebuild.
redis.call('HDEL', base .. 'revisions', dead)
while work < 500 do
  local id = redis.call('SRANDMEMBER', base .. 's:' .. dead)
  if not id then
    redis.call('ZREM', base .. 'leases', dead)
    break
  end
  exit(dead, id)
end
publish()
return 1`;

export const LIVE_SERVERS = `${LUA_NOW}
return redis.call('ZRANGEBYSCORE', KEYS[1], now + 1, '+inf')`;

/** Asks each server's set, since servers of version 0.1.0 would not keep an index by connection up to date. */
export const SERVER_OF = `${LUA_NOW}
for _, server in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1] .. 'leases', now + 1, '+inf')) do
  if redis.call('SISMEMBER', KEYS[1] .. 's:' .. server, ARGV[1]) == 1 then return server end
end`;

/** Takes a cursor. Returns the next one, and then a page of connections, each as its id, its user and its groups. */
export const LIST = `
local cursor, found = unpack(redis.call('HSCAN', KEYS[1] .. 'members', ARGV[1], 'COUNT', 200))
local page = {}
for at = 1, #found, 2 do
  page[#page + 1] = { found[at], found[at + 1], redis.call('SMEMBERS', KEYS[1] .. 'c:' .. found[at]) }
end
return { cursor, page }`;
