-- Creates a user whose email has been claimed.
--
-- KEYS  user, sessions, the claim's fence
-- ARGV  the user's lifetime in seconds, or 0 for good;
--       a line for each key, with its serial, a tab and its packed parts;
--       then the name and the value of each field
--
-- Returns a status.

--#include users

-- This comes first: the claim that won may have made this very user.
if redis.call('EXISTS', KEYS[3]) == 1 then
    return 'email_taken'
end

if read_identity(KEYS[1]) then
    return 'id_taken'
end

redis.call('HSET', KEYS[1], unpack(apply_fields({FORMAT}, given_fields(3))))

if ARGV[1] ~= '0' then
    redis.call('EXPIRE', KEYS[1], ARGV[1])
end

-- A pattern would take many times as long over megabytes of keys.
local keys, start = ARGV[2], 1

while start < #keys do
    local tab = string.find(keys, '\t', start, true)
    local stop = string.find(keys, '\n', tab, true) or #keys + 1

    redis.call('HSET', KEYS[1], 'key:' .. string.sub(keys, start, tab - 1),
               string.sub(keys, tab + 1, stop - 1))
    start = stop + 1
end

-- No session of an earlier user with this id may come back to life.
redis.call('DEL', KEYS[2])

return 'ok'
