-- Starts the grace time of a refresh token whose successor has been sent.
--
-- KEYS  logins
-- ARGV  login id, the successor's generation
--
-- Returns "ok".

--#include logins

local login = read_login(KEYS[1], ARGV[1])

for _, rotation in ipairs(login and login.rotations or {}) do
    if rotation.from + 1 == tonumber(ARGV[2]) and not rotation.delivered then
        rotation.delivered = redis_clock()
        redis.call('HSET', KEYS[1], ARGV[1], cjson.encode(login))
    end
end

return 'ok'
