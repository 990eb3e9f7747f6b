-- Sets a password and ends the user's logins, but for one.
--
-- KEYS  user, logins
-- ARGV  the revision that was read, the new revision, password hash, the id
--       of the login that asks for it
--
-- Returns a status.

--#include users

-- Disabling or deleting a user ends their logins too.
if redis.call('HEXISTS', KEYS[2], ARGV[4]) == 0 then
    return 'no_login'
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
