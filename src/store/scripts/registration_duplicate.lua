-- Counts a duplicate registration of an unverified user's email, and empties
-- the fields on which the two differ. One that turns out to be by the same
-- person is taken back, and its fields stand.
--
-- KEYS  user
-- ARGV  1 to count or -1 to take back; then the name and the value of each
--       field that a registration gives
--
-- Returns a status.

--#include users

local identity = read_identity(KEYS[1])

if not identity or identity.unverified_import == '1'
    or redis.call('HGET', KEYS[1], 'verified') ~= '0'
then
    return 'no_user'
end

redis.call('HINCRBY', KEYS[1], 'rivals', ARGV[1])

for name, value in pairs(given_fields(2)) do
    if redis.call('HGET', KEYS[1], name) ~= value then
        redis.call('HSET', KEYS[1], name, ARGV[1] == '-1' and value or '')
    end
end

return 'ok'
