-- Counts another registration of an unverified user's address, and forgets
-- the names on which the two differ. One that turns out to be by the same
-- person is taken back, and its names stand.
--
-- KEYS  user
-- ARGV  1 to count or -1 to take back, first name, last name
--
-- Returns a status.

--#include users

if not read_identity(KEYS[1])
    or redis.call('HGET', KEYS[1], 'verified') ~= '0'
then
    return 'no_user'
end

redis.call('HINCRBY', KEYS[1], 'rivals', ARGV[1])

for field, name in pairs({first_name = ARGV[2], last_name = ARGV[3]}) do
    if redis.call('HGET', KEYS[1], field) ~= name then
        redis.call('HSET', KEYS[1], field, ARGV[1] == '-1' and name or '')
    end
end

return 'ok'
