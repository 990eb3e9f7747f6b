-- The check script. It answers a batch of questions: for each it looks up a
-- credential, then counts the request in all of its counters or in none. This is
-- the cost of every request, so it matches the start of a packed record in place
-- of unpacking it, and builds few strings.
--
-- KEYS  for each question: the user and their sessions, or the user, or an entry
--       of the key index, or none of these; then its counters
-- ARGV  a layout for struct.unpack and its values: the gateway's clock, then
--       for each question
--         0; or 1, session id; or 2, the key's field, the key's hash; or 3; or 4,
--         which only counts, and has the user for the loans of their counters
--         the number of counters
--         for each, its algorithm, which is negated only to peek, its limit
--         and its terms
--       then each question's IP address as in text/ip_ranges.h, up to the last
--       one that is about a key
--       then the orders of lib/lending.lua
--       then the name and former window of each counter that has one
--
-- Returns two strings. One has three lines for each question: its result; the
-- identity, or the index's entry; a key's environment, scopes, and any limits and
-- meta. The other has each counter's two results, as 64-bit numbers. A question's
-- result is "ok", "over", a status, "wrong_key" where a key's record has another
-- hash, or what lib/lending.lua gives in place of "ok" and "over". Or it is one of
-- these, a tab and an error's text:
--
--   unreadable  the credential could not be looked up
--   uncounted   it is good and no limit is known to be reached, but a counter
--               has failed, so none has counted

--#include algorithms
--#include clock
--#include format

-- Each local that a function shares costs an allocation in every run.
local find, KEYS = string.find, KEYS

local input = {struct.unpack(ARGV[1], ARGV[2])}

-- With room for one question, so that these need not grow on a quiet gateway.
local lines, output = {nil, nil, nil}, {nil, nil, nil, nil}

-- The question under way: where its keys, values, numbers and lines start.
local key, arg, out, line = 0, 2, 0, 0

-- For each place among a question's counters, the last that took overrides: what
-- followed its hash tag, where, its group as a member's name, and whether it was a key's.
local seen

-- Replaces the limits of the question's counters, as scrubbe_counter_override() does.
---@param users string the user's limits
---@param keys string the key's
local function override_limits(users, keys)
    seen = seen or {}

    for i = 1, input[arg] do
        local name, last = KEYS[key + i], seen[i]

        -- Most questions have the groups of the one before, and a pattern is slow. A group
        -- that takes overrides counts no credential by IP address.
        if not (last and #name == last.length and find(name, last.part, last.at, true)) then
            -- Other counters than a user's or a key's have a colon between their braces.
            local at, part, group, colon = string.match(name, '{%w+()(}:%l:([^:]*)(:?))')

            last = at and {length = #name, part = part, at = at,
                           member = '"' .. group .. '":', is_keys = colon ~= ''}
            seen[i] = last
        end

        if last then
            local limits, _, stop = keys, nil, nil

            if last.is_keys and keys ~= '' then
                _, stop = find(keys, last.member, 1, true)
            end

            if not stop and users ~= '' then
                limits, _, stop = users, find(users, last.member, 1, true)
            end

            if stop then
                input[arg + 3 * i - 1] = string.match(limits, '^%d+', stop + 1) + 0
            end
        end
    end
end

-- For an identity that is not plainly an active user's in the first format. A line
-- end in it would move the lines of every later answer.
---@param identity string
---@return string? status nil if nothing is against the user
---@return string limits
local function read_user(identity)
    local limits = string.match(identity, '^2\t1\t[^\t]*\t[^\t]*\t[^\t]*\t?0?\t?([^\t]*)')

    if not limits then
        require_known_format(identity)
    end

    if find(identity, '\n', 1, true) then
        error("a user's record in Redis is damaged: its identity has a line end", 0)
    end

    -- Where the part before the limits is not 0, it has been taken for them.
    return not limits and 'user_disabled' or limits == '1' and 'user_unverified' or nil, limits
end

---@param user string
---@param sessions string
---@param id string
---@return string status
---@return string? identity
local function look_up_session(user, sessions, id)
    local identity = call('HGET', user, 'identity')

    if identity and (find(identity, ACTIVE, 1, true) ~= 1 or find(identity, '\n', 1, true)) then
        local refusal, limits = read_user(identity)

        if refusal then
            return refusal
        end

        if limits ~= '' then
            override_limits(limits, '')
        end
    end

    if not identity or call('HEXISTS', sessions, id) == 0 then
        return 'no_session'
    end

    return 'ok', identity
end

---@param user string
---@param field string
---@param hash string
---@return string status
---@return string? identity
---@return string? grants
local function look_up_key(user, field, hash)
    local found = call('HMGET', user, 'identity', field)
    local identity, record, refusal, owners_limits = found[1], found[2], nil, nil

    if identity and (find(identity, ACTIVE, 1, true) ~= 1 or find(identity, '\n', 1, true)) then
        refusal, owners_limits = read_user(identity)
    end

    if not identity or not record then
        return 'no_key'
    end

    local used, current, old, old_until, state, expires, grants, rest = string.match(
        record, '^(%d+)\t([^\t]*)\t([^\t]*)\t(%d+)\t(%l+)\t(%d+)\t(%u+\t[^\t\n]*)\t()')

    if current ~= hash and (old ~= hash or tonumber(old_until) <= redis_clock()) then
        return 'wrong_key'
    end

    if state ~= 'active' then
        return 'key_' .. state
    end

    if expires ~= '0' and tonumber(expires) <= redis_clock() then
        return 'key_expired'
    end

    if refusal then
        return refusal
    end

    -- Only in a later format can a key have allowedIps, limits or meta.
    if owners_limits then
        local _, stop, ranges, limits =
            find(record, '^%d*\t[^\t]*\t[^\t]*\t([^\t]*)\t?%d?\t?([^\t]*)', rest)

        if stop then
            local IP_DIGITS_LEN = 33
            local start = line / 3 * IP_DIGITS_LEN + 1
            local is_allowed = ranges == ''

            if find(record, '\n', rest, true) then
                error("a key's record in Redis is damaged: it has a line end", 0)
            end

            if not is_allowed then
                for range in string.gmatch(ranges, '=(%S+)') do
                    if find(ARGV[3], range, start) then
                        is_allowed = true
                        break
                    end
                end
            end

            if not is_allowed then
                return 'address_refused'
            end

            if limits ~= '' or stop < #record then
                grants = grants .. '\t' .. string.sub(record, stop - #limits + 1)
            end
        end

        if owners_limits ~= '' or (limits or '') ~= '' then
            override_limits(owners_limits, limits or '')
        end
    end

    -- lastUsedAt is right to a minute. The gateway's clock, which may be off by
    -- the rest, only spares most checks a look at Redis's.
    local LAST_USE_PRECISION = 50000
    local age = input[1] - used

    if (age >= LAST_USE_PRECISION or age <= -LAST_USE_PRECISION)
        and math.abs(redis_clock() - used) >= LAST_USE_PRECISION
    then
        -- A full Redis may refuse this; the key is good all the same.
        redis.pcall('HSET', user, field, redis_clock() .. record:sub(#used + 1))
    end

    return 'ok', identity, grants
end

-- Only a run that has to do with leases pays for making their functions.
---@return function judge_refusal
---@return function carry_out
---@return function find_orders
local function lease_functions()
--#include lending

    return judge_refusal, carry_out, find_orders
end

local lend, orders

if ARGV[4] ~= '' then
    local _, carry_out, find_orders = lease_functions()

    lend, orders = carry_out, find_orders()
end

-- Gives back what the question has taken. A counter that has been given back is
-- marked as one to peek at, in case an error makes this run again.
local function refund()
    for i = 1, input[arg] do
        local at = arg + 3 * i - 2
        local id = input[at]

        if taken > 0 and id > 0 then
            taken, input[at] = taken - 1, -id
            output[out + 2 * i - 1] =
                select(2, ALGORITHMS[id](KEYS[key + i], -1, input[at + 1], input[at + 2]))
        end
    end
end

-- Moves on to the question's counters before anything can fail, and writes its
-- lines as soon as the credential is decided. So after an error, the state says
-- how far the question had come.
local function answer_questions()
    local SESSION, KEY, KEY_ID = 1, 2, 3

    -- struct.unpack ends its results with a position.
    local last = #input - 1

    while arg < last do
        local kind, status, identity, grants = input[arg], 'ok', nil, nil
        local user = kind ~= 0 and kind ~= KEY_ID and KEYS[key + 1]

        if kind == SESSION then
            key, arg = key + 2, arg + 2
            status, identity = look_up_session(user, KEYS[key], input[arg - 1])
        elseif kind == KEY then
            key, arg = key + 1, arg + 3
            status, identity, grants = look_up_key(user, input[arg - 2], input[arg - 1])
        elseif kind == KEY_ID then
            key, arg = key + 1, arg + 1
            identity = string.match(call('GET', KEYS[key]) or '', '^%w*')

            -- Its counters are for keys that are not there.
            for at = arg + 1, identity ~= '' and arg + 3 * input[arg] or 0, 3 do
                input[at] = -math.abs(input[at])
            end
        else
            key, arg = user and key + 1 or key, arg + 1
        end

        local counters, refusals, with_loans = input[arg], 0, nil

        lines[line + 1] = status
        lines[line + 2] = identity or ''
        lines[line + 3] = grants or ''
        taken = 0

        -- Once a counter refuses, the rest only peek.
        for i = 1, counters do
            local at, refuses, first, second = arg + 3 * i - 2, false, 0, 0
            local id = input[at]

            if status == 'ok' then
                refuses, first, second = ALGORITHMS[id < 0 and -id or id](
                    KEYS[key + i], (id < 0 or refusals > 0) and 0 or 1, input[at + 1],
                    input[at + 2])
            end

            if refuses and user and id > 0 then
                local loans = call('HGET', user, 'lent:' .. KEYS[key + i])

                if loans then
                    with_loans = with_loans or {}
                    with_loans[i] = loans
                end
            end

            refusals = refuses and refusals + 1 or refusals
            output[out + 2 * i - 1] = first
            output[out + 2 * i] = second
        end

        if refusals > 0 then
            refund()
            lines[line + 1] = with_loans and lease_functions()(user, with_loans, refusals) or 'over'
        elseif orders and orders[line] and status == 'ok' then
            -- A Redis that is full grants nothing; the answer is good all the same.
            local done, result =
                pcall(lend, orders[line], user, kind == KEY and input[arg - 2], input[arg - 1])

            lines[line + 1] = done and result or status
        end

        key, arg = key + counters, arg + 1 + 3 * counters
        out, line = out + 2 * counters, line + 3
    end
end

-- One pcall serves the whole batch, as one for each question would cost a fifth
-- more. After an error, this settles that question and goes on with the next.
while true do
    local finished, problem = pcall(answer_questions)

    if finished then
        break
    end

    local text = type(problem) == 'table' and problem.err or tostring(problem)
    local counters, is_good, over = input[arg], lines[line + 1] ~= nil, false

    -- The client sends the whole batch to the new primary.
    if find(text, 'READONLY', 1, true) then
        return redis.error_reply('READONLY this server is a replica')
    end

    if is_good then
        pcall(refund)
    end

    -- A Redis that is full still lets counters be read.
    for i = 1, counters do
        local at, readable, refuses, first, second = arg + 3 * i - 2, false, false, 0, 0

        if is_good then
            readable, refuses, first, second = pcall(ALGORITHMS[math.abs(input[at])],
                KEYS[key + i], 0, input[at + 1], input[at + 2])
        end

        over = over or (readable and refuses)
        output[out + 2 * i - 1] = readable and first or 0
        output[out + 2 * i] = readable and second or 0
    end

    lines[line + 1] = over and 'over' or (is_good and 'uncounted\t' or 'unreadable\t')
        .. string.gsub(string.sub(text, 1, 200), '%c', ' ')
    lines[line + 2] = lines[line + 2] or ''
    lines[line + 3] = lines[line + 3] or ''
    key, arg = key + counters, arg + 1 + 3 * counters
    out, line = out + 2 * counters, line + 3
end

return {
    table.concat(lines, '\n'),
    struct.pack('<' .. string.rep('i8', out), unpack(output, 1, out)),
}
