/** The version of the stored layout. */
export const LAYOUT = 1;

/**
 * The first part of the store's script. It gives the bucket a new id, and so its topics new epochs, if Redis may have
 * lost writes since the id was made. Otherwise an offset that a subscriber has seen could be given to another value.
 *
 * Loss is detected by a key called the bucket's mark, which is intact only in the Redis process that wrote it. The mark
 * is not written to replicas or to the append-only file. A snapshot does contain it, but loading changes its encoding:
 * APPEND leaves a string as `raw`, and a short string that was loaded is never `raw`.
 *
 * Servers of version 0.1.0 make no mark. They compare the bucket's `history` with the replication id, and make a new id
 * if those differ. So `history` is kept for them, and an id that they made under this replication id is accepted. The
 * same comparison is used on a Redis that allows no mark. The caller looks the replication id up when the script asks.
 */
export const BUCKET_SCRIPT = `
local bucket = redis.call('HMGET', bucketKey, 'layout', 'history', 'id', 'generation', 'due', 'marked')
if bucket[1] and bucket[1] ~= '${LAYOUT}' then return {'layout', bucket[1]} end
local id, current, due = bucket[3], tonumber(bucket[4]), tonumber(bucket[5])

-- Gives nil if Redis does not say.
local function isMarked()
  local encoding, text = redis.pcall('OBJECT', 'ENCODING', markKey), redis.pcall('GET', markKey)
  if type(encoding) == 'table' or type(text) == 'table' then return nil end
  return encoding == 'raw' and text == id
end

local function mark()
  if not pcall(redis.set_repl, redis.REPL_NONE) then return false end
  redis.pcall('SET', markKey, '')
  redis.pcall('APPEND', markKey, id)
  redis.set_repl(redis.REPL_ALL)
  return isMarked()
end

local marked = isMarked()
if not marked then
  if history == '?' then return {'history'} end
  if not id or history == '' or bucket[2] ~= history or (marked == false and bucket[6] == id) then
    id, current, due = unusedId, 0, -1
    redis.call('HSET', bucketKey, 'layout', ${LAYOUT}, 'id', id, 'generation', 0, 'due', -1)
    if history ~= '' then redis.call('HSET', bucketKey, 'history', history) end
  end
  if mark() then
    redis.call('HSET', bucketKey, 'marked', id)
  elseif history == '' then
    return redis.error_reply('ERR The store cannot tell when Redis restarts. Allow OBJECT ENCODING, GET, SET and APPEND, or INFO.')
  end
end
`;
