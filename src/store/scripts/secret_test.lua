-- Tests a secret, and counts a wrong try.
--
-- KEYS and ARGV as in lib/secrets.lua, then: the number of wrong tries that
-- voids it, or 0
--
-- Returns a status; after "ok", "contested" or "".

--#include secrets

local most = tonumber(ARGV[3])

-- It writes before it looks: a Redis that is too full to count must not tell
-- right from wrong, and a user with no secret must take as long as one with.
local wrong = redis.call('HINCRBY', SECRET, 'wrong', 1)

if secret_is_right() then
    redis.call('HINCRBY', SECRET, 'wrong', -1)
    return contest_reply()
end

if wrong == most or redis.call('HEXISTS', SECRET, 'hash') == 0 then
    redis.call('DEL', SECRET)
end

return 'no_user'
