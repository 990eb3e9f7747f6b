-- Answers a batch of questions. Each checks a credential, then counts a request
-- in all of its counters or in none. This is the cost of every request, so it
-- reads the packed records itself and builds few strings.
--
-- KEYS  for each question: the user and their logins, or the user, or neither;
--       then its counters
-- ARGV  a layout for struct.unpack and its values: for each question
--         0; or 1, login id; or 2, the key's field, the key's hash
--         the number of counters
--         for each, its limit; its window in milliseconds, which is negative
--         only to look; and its former window, as in lib/counters.lua
--
-- Returns two strings. One has three lines for each question: its result; the
-- identity; a key's environment and scopes. The other has each counter's count
-- and milliseconds left, as 64-bit numbers. A result is "ok", "over", a status,
-- or one of these, a tab and an error's text:
--
--   unreadable  the credential could not be checked
--   uncounted   it is good and no limit is known to be reached, but a counter
--               has failed, so none has counted

--#include clock
--#include counters
--#include format

local call, try_call = redis.call, redis.pcall
local find, match = string.find, string.match
local KEYS, pcall, tonumber, type = KEYS, pcall, tonumber, type

local LOGIN, KEY = 1, 2

-- lastUsedAt is right to a minute.
local LAST_USE_PRECISION = 50000

local input, lines, output = {struct.unpack(ARGV[1], ARGV[2])}, {}, {}
local now, is_replica

---@param identity string
---@return boolean
local function is_active(identity)
    local active = find(identity, ACTIVE, 1, true) == 1

    if not active then
        require_known_format(identity)
    end

    -- It would move the lines of every later answer.
    if find(identity, '\n', 1, true) then
        error("a user's record in Redis is damaged: its identity has a line end", 0)
    end

    return active
end

---@param user string
---@param logins string
---@param id string
---@return string status
---@return string? identity
local function check_login(user, logins, id)
    local identity = call('HGET', user, 'identity')

    if identity and not is_active(identity) then
        return 'user_disabled'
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
    local active = identity and is_active(identity)

    if not identity or not record then
        return 'no_key'
    end

    local used, current, old, old_until, state, expires, grants = match(
        record, '^(%d+)\t([^\t]*)\t([^\t]*)\t(%d+)\t(%l+)\t(%d+)\t(%u+\t[^\t\n]*)\t')

    now = now or redis_clock()

    if current ~= hash and (old ~= hash or tonumber(old_until) <= now) then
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
    if now - used >= LAST_USE_PRECISION then
        try_call('HSET', user, field, now .. record:sub(#used + 1))
    end

    return 'ok', identity, grants
end

-- Counts a request, and starts the window if it is the first.
---@param name string
---@param window integer
---@param former integer
---@return integer|table count or Redis's error
---@return integer? milliseconds left
local function take(name, window, former)
    local used = try_call('INCR', name)

    if type(used) == 'table' then
        return used
    end

    local left = used > 1 and call('PTTL', name) or -1

    if left < 0 then
        call('PEXPIRE', name, window)
        return used, window
    end

    if left > window then
        used, left = read_counter(name, window, former)

        if used == 0 then
            return take(name, window, former)
        end
    end

    return used, left
end

-- Counts in KEYS[key + 1] and on, by the quotas that follow input[arg], and
-- writes the results after output[out]. Once one refuses or fails, the rest
-- are only read, which a full Redis still allows.
---@param counters integer
---@param key integer
---@param arg integer
---@param out integer
---@return boolean over
---@return table|string? problem
local function count(counters, key, arg, out)
    local last_taken, over, problem = 0, false, nil

    for i = 1, counters do
        local name, last = KEYS[key + i], arg + 3 * i
        local limit, window, former = input[last - 2], input[last - 1], input[last]
        local used, left

        if window > 0 and not over and not problem then
            used, left = take(name, window, former)

            if left then
                last_taken, over = i, used > limit
            else
                problem = used
            end
        end

        if not left then
            local readable

            readable, used, left = pcall(read_counter, name, math.abs(window), former)

            if not readable then
                problem, used, left = problem or used, 0, 0
            end

            over = over or used >= limit
        end

        output[out + 2 * i - 1] = used
        output[out + 2 * i] = left
    end

    for i = 1, (over or problem) and last_taken or 0 do
        if input[arg + 3 * i - 1] > 0 then
            local used = call('DECR', KEYS[key + i])

            if used == 0 then
                call('DEL', KEYS[key + i])
            end

            output[out + 2 * i - 1] = used
        end
    end

    return over, problem
end

-- An error as one line. A replica's concerns the whole batch, which the client
-- then sends to the primary.
---@param problem table|string
---@return string
local function describe(problem)
    local text = type(problem) == 'table' and problem.err or tostring(problem)

    is_replica = is_replica or find(text, 'READONLY', 1, true)

    return (string.gsub(string.sub(text, 1, 200), '%c', ' '))
end

-- struct.unpack ends its results with a position.
local key, arg, out, line, last = 0, 1, 0, 0, #input - 1

while arg < last do
    local kind, sound, status, identity, grants = input[arg], true, 'ok', nil, nil

    if kind == LOGIN then
        sound, status, identity =
            pcall(check_login, KEYS[key + 1], KEYS[key + 2], input[arg + 1])
        key, arg = key + 2, arg + 2
    elseif kind == KEY then
        sound, status, identity, grants =
            pcall(check_key, KEYS[key + 1], input[arg + 1], input[arg + 2])
        key, arg = key + 1, arg + 3
    else
        arg = arg + 1
    end

    local counters = input[arg]

    if not sound then
        status = 'unreadable\t' .. describe(status)
    elseif status == 'ok' then
        local finished, over, problem = pcall(count, counters, key, arg, out)

        if not finished then
            over, problem = false, over
        end

        if problem then
            problem = describe(problem)
        end

        status = over and 'over' or problem and 'uncounted\t' .. problem or status
    end

    if status ~= 'ok' then
        for i = out + 1, out + 2 * counters do
            output[i] = output[i] or 0
        end
    end

    lines[line + 1] = status
    lines[line + 2] = identity or ''
    lines[line + 3] = grants or ''
    key, arg = key + counters, arg + 1 + 3 * counters
    out, line = out + 2 * counters, line + 3
end

if is_replica then
    return redis.error_reply('READONLY this server is a replica')
end

return {
    table.concat(lines, '\n'),
    struct.pack('<' .. string.rep('i8', out), unpack(output)),
}
