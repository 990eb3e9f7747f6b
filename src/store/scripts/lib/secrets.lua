-- Every script about a mailed secret begins with these:
--
-- KEYS  user, the secret, sessions
-- ARGV  the user's revision that was read, the secret's hashes

--#include users

local USER, SECRET, SESSIONS = KEYS[1], KEYS[2], KEYS[3]

---@return boolean
local function user_is_unchanged()
    return is_active_at_revision(USER, ARGV[1])
end

-- The hashes are keyed, so the time that this takes tells a guesser nothing.
---@return boolean
local function secret_is_right()
    local stored = redis.call('HGET', SECRET, 'hash')

    return stored and string.find(ARGV[2], stored, 1, true) ~= nil
        and user_is_unchanged()
end

---@return string[]
local function contest_reply()
    return {'ok', is_contested(USER) and 'contested' or ''}
end
