-- Stores a secret in place of the last. A registration lasts at least as long.
--
-- KEYS and ARGV as in lib/secrets.lua, then: the secret's lifetime in seconds
--
-- Returns a status; after "ok", "contested" or "".

--#include secrets

if not user_is_unchanged() then
    return 'no_user'
end

redis.call('HSET', SECRET, 'hash', string.match(ARGV[2], '^%S+'), 'wrong', 0)
redis.call('EXPIRE', SECRET, ARGV[3])

local left = redis.call('TTL', USER)

if left >= 0 and left < tonumber(ARGV[3]) then
    redis.call('EXPIRE', USER, ARGV[3])
end

return contest_reply()
