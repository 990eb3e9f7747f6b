-- Removes a user with their keys and sessions. It works when Redis is full.
--
-- KEYS  user, sessions
--
-- Returns a status; after "ok", the fields that the user had, and then the
-- entries of the key index that are to be released.

--#include clock
--#include imported

local identity = read_identity(KEYS[1])

if not identity then
    return 'no_user'
end

local reply = user_reply(KEYS[1], identity)

for _, hash in ipairs(imported_hashes(KEYS[1])) do
    add_release(reply, KEYS[1], hash)
end

local mark = redis.call('HGET', KEYS[1], 'leased')

redis.call('DEL', KEYS[1], KEYS[2])

-- The mark outlives the user, so that a repeated deletion waits for their leases too.
if mark and mark - redis_clock() > 0 then
    redis.call('HSET', KEYS[1], 'leased', mark)
    redis.call('PEXPIRE', KEYS[1], mark - redis_clock())
end

return reply
