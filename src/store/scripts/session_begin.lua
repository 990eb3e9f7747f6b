-- Begins a session, unless the user changed while the password was verified.
--
-- KEYS  user, sessions
-- ARGV  the user's revision, a better hash of the password or "", session id,
--       now, when the session expires, when it ends, the most sessions to keep,
--       the client's IP address, its user agent
--
-- Returns a status.

--#include users
--#include sessions

if not is_active_at_revision(KEYS[1], ARGV[1]) then
    return 'user_changed', false
end

local evicted = save_session(KEYS[2], ARGV[3], {
    generation = 1,
    expires = tonumber(ARGV[5]),
    ends = tonumber(ARGV[6]),
    created = redis_clock(),
    used = redis_clock(),
    address = ARGV[8],
    agent = ARGV[9],
    rotations = {},
}, tonumber(ARGV[4]), tonumber(ARGV[7]))

if ARGV[2] ~= '' then
    redis.call('HSET', KEYS[1], 'password', ARGV[2])
end

return 'ok', evicted
