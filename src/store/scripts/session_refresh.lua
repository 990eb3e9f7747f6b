-- Rotates a session's refresh token, or repeats the answer to a recent one.
--
-- An old token's grace time starts only once its successor is known to have
-- been delivered, so a client that got a 503 can retry however late.
--
-- KEYS  user, sessions
-- ARGV  session id, the token's generation, now, seconds that the session is
--       extended by, milliseconds of grace, the most sessions to keep;
--       then 1 to rotate, or 0 only to look for reuse
--
-- Returns a status; after "ok", with tabs between, the successor's generation
-- and time of issue, and when the session expires and ends.

--#include sessions

local MOST_ROTATIONS = 16

local id, generation, now = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local session, clock = read_session(KEYS[2], id), redis_clock()

if not session or session.expires <= now then
    return 'no_session'
end

---@param rotation Rotation
---@return boolean
local function in_grace(rotation)
    return not rotation.delivered
        or clock - rotation.delivered < tonumber(ARGV[5])
end

---@param issued integer
---@return string[]
local function successor(issued)
    return {'ok', table.concat({generation + 1, issued, session.expires,
                                session.ends}, '\t')}
end

if generation < session.generation then
    for _, rotation in ipairs(session.rotations) do
        if rotation.from == generation and in_grace(rotation) then
            return successor(rotation.issued), false
        end
    end

    redis.call('HDEL', KEYS[2], id)

    return 'token_reused'
end

if ARGV[7] == '0' then
    return 'ok', false
end

-- A token ahead of the record is one whose rotation a failover lost.
local rotations = {{from = generation, issued = now}}

for _, rotation in ipairs(session.rotations) do
    rotation.delivered = rotation.delivered or clock

    if in_grace(rotation) and #rotations < MOST_ROTATIONS then
        rotations[#rotations + 1] = rotation
    end
end

session.generation = generation + 1
session.expires = math.min(now + tonumber(ARGV[4]), session.ends)
session.used = clock
session.rotations = rotations

return successor(now), save_session(KEYS[2], id, session, now, tonumber(ARGV[6]))
