-- Gives an address a new holder, if it has none or the expected one.
--
-- KEYS  email
-- ARGV  the expected holder or "", the new holder or "" to free the address,
--       a new holder's lifetime in seconds or 0 for good
--
-- Returns "ok", or "email_taken" and the holder.

local holder = redis.call('GET', KEYS[1])

if holder and holder ~= ARGV[1] then
    return {'email_taken', holder}
end

if ARGV[2] == '' then
    redis.call('DEL', KEYS[1])
elseif ARGV[3] == '0' then
    redis.call('SET', KEYS[1], ARGV[2])
else
    redis.call('SET', KEYS[1], ARGV[2], 'EX', ARGV[3])
end

return 'ok'
