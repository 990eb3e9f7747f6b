-- Makes an entry that expires last at least so long, if the user holds it.
--
-- KEYS  email
-- ARGV  the user's handle, seconds or 0 for good
--
-- Returns a status.

local holder = redis.call('GET', KEYS[1])

if not holder or string.sub(holder, 1, #ARGV[1]) ~= ARGV[1] then
    return 'no_user'
end

local left = redis.call('TTL', KEYS[1])

if ARGV[2] == '0' then
    redis.call('PERSIST', KEYS[1])
elseif left >= 0 and left < tonumber(ARGV[2]) then
    redis.call('EXPIRE', KEYS[1], ARGV[2])
end

return 'ok'
