-- Rotates a login's refresh token, or repeats the answer to a recent one.
--
-- An old token's grace time starts only once its successor is known to have
-- been delivered, so a client that got a 503 can retry however late.
--
-- KEYS  logins
-- ARGV  login id, the token's generation, now, seconds that the login is
--       extended by, milliseconds of grace, the most logins to keep;
--       then 1 to rotate, or 0 only to look for reuse
--
-- Returns a status; after "ok", with tabs between, the successor's generation
-- and time of issue, and when the login expires and ends.

--#include logins

local MOST_ROTATIONS = 16

local id, generation, now = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local login, clock = read_login(KEYS[1], id), redis_clock()

if not login or login.expires <= now then
    return 'no_login'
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
    return {'ok', table.concat({generation + 1, issued, login.expires,
                                login.ends}, '\t')}
end

if generation < login.generation then
    for _, rotation in ipairs(login.rotations) do
        if rotation.from == generation and in_grace(rotation) then
            return successor(rotation.issued)
        end
    end

    redis.call('HDEL', KEYS[1], id)

    return 'token_reused'
end

if ARGV[7] == '0' then
    return 'ok'
end

-- A token ahead of the record is one whose rotation a failover lost.
local rotations = {{from = generation, issued = now}}

for _, rotation in ipairs(login.rotations) do
    rotation.delivered = rotation.delivered or clock

    if in_grace(rotation) and #rotations < MOST_ROTATIONS then
        rotations[#rotations + 1] = rotation
    end
end

login.generation = generation + 1
login.expires = math.min(now + tonumber(ARGV[4]), login.ends)
login.used = clock
login.rotations = rotations

save_login(KEYS[1], id, login, now, tonumber(ARGV[6]))

return successor(now)
