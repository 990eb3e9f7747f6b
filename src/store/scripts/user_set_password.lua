-- Sets a password and ends the user's sessions, but for one.
--
-- KEYS  user, sessions
-- ARGV  the revision that was read, the new revision, password hash, the id
--       of the session that asks for it
--
-- Returns a status.

--#include users

-- Disabling or deleting a user ends their sessions too.
if redis.call('HEXISTS', KEYS[2], ARGV[4]) == 0 then
    return 'no_session'
end

if not read_identity(KEYS[1])
    or redis.call('HGET', KEYS[1], 'revision') ~= ARGV[1]
then
    return 'user_changed'
end

redis.call('HSET', KEYS[1], 'revision', ARGV[2], 'password', ARGV[3])

for _, id in ipairs(redis.call('HKEYS', KEYS[2])) do
    if id ~= ARGV[4] then
        redis.call('HDEL', KEYS[2], id)
    end
end

return 'ok'
