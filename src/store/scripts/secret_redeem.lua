-- Uses up a secret: its user is verified and no longer expires.
--
-- KEYS and ARGV as in lib/secrets.lua, then: a new password hash or "", and
-- the revision to go with one
--
-- Returns a status.

--#include secrets

local password = ARGV[3]

if not secret_is_right() or (password == '' and is_contested(USER)) then
    return 'no_user'
end

redis.call('HSET', USER, 'verified', '1')
redis.call('HDEL', USER, 'rivals')
redis.call('PERSIST', USER)

if password ~= '' then
    redis.call('HSET', USER, 'password', password, 'revision', ARGV[4])
    redis.call('DEL', SESSIONS)
end

redis.call('DEL', SECRET)

return 'ok'
