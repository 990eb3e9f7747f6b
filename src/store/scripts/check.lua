-- Checks a credential, then counts a request in every counter or in none.
-- It runs for each request, so it reads the packed records itself.
--
-- KEYS  user, logins, counter...    ARGV  "login", login id, quota...
--       user, counter...                  "key", serial, hash, now, quota...
--       counter...                        "none", quota...
--
-- A quota is a limit and a window in milliseconds; window 0 only looks.
--
-- Returns a status, or, with tabs between: "ok", 1 if refused or else 0, each
-- counter's count and milliseconds left, the user's id, email and roles, the
-- key's environment and scopes. The counts include this request, even where
-- it was refused and taken back.

--#include format

local call, match, tonumber = redis.call, string.match, tonumber
local KEYS, ARGV = KEYS, ARGV

local LAST_USE_PRECISION = 30000

local kind = ARGV[1]
local first_counter, quota, who = 1, 2, ''

if kind == 'login' then
    local identity = call('HGET', KEYS[1], 'identity')

    if not identity then
        return 'no_login'
    end

    if string.sub(identity, 1, #ACTIVE) ~= ACTIVE then
        require_known_format(identity)
        return 'user_disabled'
    end

    if call('HEXISTS', KEYS[2], ARGV[2]) == 0 then
        return 'no_login'
    end

    first_counter, quota, who = 3, 3, string.sub(identity, #ACTIVE)

elseif kind == 'key' then
    local field = 'key:' .. ARGV[2]
    local found = call('HMGET', KEYS[1], 'identity', field)
    local identity, record = found[1], found[2]

    if not identity then
        return 'no_key'
    end

    local active = string.sub(identity, 1, #ACTIVE) == ACTIVE

    if not active then
        require_known_format(identity)
    end

    if not record then
        return 'no_key'
    end

    local now = tonumber(ARGV[4])
    local used, hash, old_hash, old_until, state, expires, grants = match(
        record,
        '^(%d+)\t([^\t]*)\t([^\t]*)\t(%d+)\t(%l+)\t(%d+)\t(%u+\t[^\t]*)')

    if hash ~= ARGV[3] and (old_hash ~= ARGV[3] or tonumber(old_until) <= now)
    then
        return 'no_key'
    end

    if state ~= 'active' then
        return 'key_' .. state
    end

    if expires ~= '0' and tonumber(expires) <= now then
        return 'key_expired'
    end

    if not active then
        return 'user_disabled'
    end

    -- A full Redis may refuse this; the key is good all the same.
    if now - tonumber(used) >= LAST_USE_PRECISION then
        redis.pcall('HSET', KEYS[1], field,
                    ARGV[4] .. string.sub(record, #used + 1))
    end

    first_counter, quota = 2, 5
    who = string.sub(identity, #ACTIVE) .. '\t' .. grants
end

local counts, refused = '', false

for i = first_counter, #KEYS do
    local arg = quota + 2 * (i - first_counter)
    local window = ARGV[arg + 1]
    local count, left

    if window == '0' then
        count = tonumber(call('GET', KEYS[i])) or 0
        left = math.max(call('PTTL', KEYS[i]), 0)
        refused = refused or count >= tonumber(ARGV[arg])
    else
        count = call('INCR', KEYS[i])
        left = count > 1 and call('PTTL', KEYS[i]) or -1
        refused = refused or count > tonumber(ARGV[arg])

        -- A new window, or one that the configuration has since shortened.
        if left < 0 or left > tonumber(window) then
            call('PEXPIRE', KEYS[i], window)
            left = window
        end
    end

    counts = counts .. string.format('\t%d\t%d', count, left)
end

if not refused then
    return 'ok\t0' .. counts .. who
end

for i = first_counter, #KEYS do
    if ARGV[quota + 2 * (i - first_counter) + 1] ~= '0'
        and call('DECR', KEYS[i]) == 0
    then
        call('DEL', KEYS[i])
    end
end

return 'ok\t1' .. counts .. who
