-- Answers a batch of questions. Each checks a credential, then counts a request
-- in all of its counters or in none. This is the cost of every request, so it
-- reads the packed records itself and builds few strings.
--
-- KEYS  for each question: the user and their logins, or the user, or neither;
--       then its counters
-- ARGV  a layout for struct.unpack and its values: now, then for each question
--         0; or 1, login id; or 2, the key's field, the key's hash
--         the number of counters
--         for each, its limit and its window in milliseconds, or 0 only to look
--
-- Returns two strings. One has three lines for each question: "ok", "over", a
-- status or an error's text; the identity; a key's environment and scopes. The
-- other has each counter's count and milliseconds left, as 64-bit numbers.

--#include format

local call, find, match = redis.call, string.find, string.match
local KEYS, tonumber = KEYS, tonumber

local LOGIN, KEY = 1, 2

-- lastUsedAt is right to a minute; the rest is for gateways' clocks to differ.
local LAST_USE_PRECISION = 50000

local input, lines, output = {struct.unpack(ARGV[1], ARGV[2])}, {}, {}
local now = input[1]

-- A newer format fails its own question, not the whole batch.
---@param identity string
---@return string
local function why_not_active(identity)
    local known, problem = pcall(require_known_format, identity)

    return known and 'user_disabled' or problem
end

---@param user string
---@param logins string
---@param id string
---@return string status
---@return string? identity
local function check_login(user, logins, id)
    local identity = call('HGET', user, 'identity')

    if identity and find(identity, ACTIVE, 1, true) ~= 1 then
        return why_not_active(identity)
    end

    if not identity or call('HEXISTS', logins, id) == 0 then
        return 'no_login'
    end

    return 'ok', identity
end

---@param user string
---@param field string
---@param hash string
---@return string status
---@return string? identity
---@return string? grants
local function check_key(user, field, hash)
    local found = call('HMGET', user, 'identity', field)
    local identity, record = found[1], found[2]
    local problem = identity and find(identity, ACTIVE, 1, true) ~= 1
        and why_not_active(identity)

    if problem and problem ~= 'user_disabled' then
        return problem
    end

    if not identity or not record then
        return 'no_key'
    end

    local used, current, old, old_until, state, expires, grants = match(
        record, '^(%d+)\t([^\t]*)\t([^\t]*)\t(%d+)\t(%l+)\t(%d+)\t(%u+\t[^\t]*)')

    if current ~= hash and (old ~= hash or tonumber(old_until) <= now) then
        return 'no_key'
    end

    if state ~= 'active' then
        return 'key_' .. state
    end

    if expires ~= '0' and tonumber(expires) <= now then
        return 'key_expired'
    end

    if problem then
        return problem
    end

    -- A full Redis may refuse this; the key is good all the same.
    if now - used >= LAST_USE_PRECISION then
        redis.pcall('HSET', user, field, now .. record:sub(#used + 1))
    end

    return 'ok', identity, grants
end

-- Counts in KEYS[key + 1] and on, by the quotas that follow input[arg], and
-- writes the results after output[out].
---@param counters integer
---@param key integer
---@param arg integer
---@param out integer
---@return boolean refused
local function count(counters, key, arg, out)
    local refused_at

    for i = 1, counters do
        local name = KEYS[key + i]
        local limit, window = input[arg + 2 * i - 1], input[arg + 2 * i]
        local used, left

        if window == 0 or refused_at then
            used, left = tonumber(call('GET', name)) or 0, call('PTTL', name)
            refused_at = refused_at or used >= limit and i
        else
            used = call('INCR', name)
            left = used > 1 and call('PTTL', name) or -1
            refused_at = used > limit and i

            -- A new window, or one that the configuration has since shortened.
            if left < 0 or left > window then
                call('PEXPIRE', name, window)
                left = window
            end
        end

        output[out + 2 * i - 1] = used
        output[out + 2 * i] = left
    end

    for i = 1, refused_at or 0 do
        if input[arg + 2 * i] ~= 0 then
            local used = call('DECR', KEYS[key + i])

            if used == 0 then
                call('DEL', KEYS[key + i])
            end

            output[out + 2 * i - 1] = used
        end
    end

    return refused_at and true or false
end

-- struct.unpack ends its results with a position.
local key, arg, out, line, last = 0, 2, 0, 0, #input - 1

while arg < last do
    local kind, status, identity, grants = input[arg], 'ok', nil, nil

    if kind == LOGIN then
        status, identity =
            check_login(KEYS[key + 1], KEYS[key + 2], input[arg + 1])
        key, arg = key + 2, arg + 2
    elseif kind == KEY then
        status, identity, grants =
            check_key(KEYS[key + 1], input[arg + 1], input[arg + 2])
        key, arg = key + 1, arg + 3
    else
        arg = arg + 1
    end

    local counters = input[arg]

    if status ~= 'ok' then
        for i = 1, 2 * counters do
            output[out + i] = 0
        end
    elseif count(counters, key, arg, out) then
        status = 'over'
    end

    lines[line + 1] = status
    lines[line + 2] = identity or ''
    lines[line + 3] = grants or ''
    key, arg = key + counters, arg + 1 + 2 * counters
    out, line = out + 2 * counters, line + 3
end

return {
    table.concat(lines, '\n'),
    struct.pack('<' .. string.rep('i8', out), unpack(output)),
}
