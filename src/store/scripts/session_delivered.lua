-- Starts the grace time of a refresh token whose successor has been sent.
--
-- KEYS  sessions
-- ARGV  session id, the successor's generation
--
-- Returns "ok".

--#include sessions

local session = read_session(KEYS[1], ARGV[1])

for _, rotation in ipairs(session and session.rotations or {}) do
    if rotation.from + 1 == tonumber(ARGV[2]) and not rotation.delivered then
        rotation.delivered = redis_clock()
        redis.call('HSET', KEYS[1], ARGV[1], cjson.encode(session))
    end
end

return 'ok'
