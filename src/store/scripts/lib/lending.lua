-- The check script's part in leases; it shares that script's state. An order is
-- packed doubles: the question's place in the batch, how long a lease may last,
-- 1 to ask for the verdict, and the number of items. Each item has:
--
--   the counter's place in the question
--   the id of the loan to settle or 0, and how much of it was used
--   the id of a new loan or 0, the units to ask for, and the fewest that are of use
--   0 unless its window is the calendar's

--#include loans

-- A grant is at most this part of what is left, so near the limit there are none.
local SHARE = 8

local ITEM_SIZE = 56

---@param record string a key's
---@param hash string the one that was checked
---@param lifetime integer
---@return integer lifetime no longer than the key's, or its grace
---@return string allowed_ips
local function key_terms(record, hash, lifetime)
    local current, old_until, expires, ranges = string.match(record,
        '^%d+\t([^\t]*)\t[^\t]*\t(%d+)\t%l+\t(%d+)\t%u+\t[^\t]*\t%d*\t[^\t]*\t?[^\t]*\t?([^\t]*)')

    -- A millisecond is for rounding.
    if current ~= hash then
        lifetime = math.min(lifetime, old_until - redis_clock() - 1)
    end

    if expires ~= '0' then
        lifetime = math.min(lifetime, expires - redis_clock() - 1)
    end

    return math.max(lifetime, 0), ranges
end

-- For a question that has been counted. It grants all that was asked for, or nothing,
-- and takes what has come back out of the question's counts.
---@param at integer where the order starts
---@param user string
---@param field string? a key's
---@param hash string?
---@return string result "lent", the verdict's lifetime or 0, a key's allowedIps, and
---                      each item's new units; with tabs between
local function carry_out(at, user, field, hash)
    local now, orders = redis_clock(), ARGV[4]
    local _, term, asks_for_verdict, count, first_item = struct.unpack('<dddd', orders, at)
    local items, fields = {}, {'leased', field or 'identity'}

    for i = 1, count do
        local place = struct.unpack('<d', orders, first_item + ITEM_SIZE * (i - 1))

        fields[i + 2] = 'lent:' .. KEYS[key + place]
    end

    local found = call('HMGET', user, unpack(fields))
    local lends, asks = found[2], asks_for_verdict == 1

    for i = 1, count do
        local place, old_id, used, id, wish, least, calendar =
            struct.unpack('<ddddddd', orders, first_item + ITEM_SIZE * (i - 1))
        local left = output[out + 2 * place]
        local window_end = now + (calendar > 0 and math.floor(left / 32) or left)
        local loans, unused = NOT_CLOSED, 0

        if found[i + 2] then
            loans, unused = settle_loan(found[i + 2], old_id, used, window_end)
        end

        local counted = math.max(output[out + 2 * place - 1] - unused, 0)
        local units = math.min(wish, math.floor((input[arg + 3 * place - 1] - counted) / SHARE))

        if id > 0 then
            asks, lends = true, lends and units >= least and not (found[i + 2] and is_closed(loans))
        end

        items[i] = {place = place, id = id, units = id > 0 and units or 0, unused = unused,
                    counted = counted, loans = loans, window_end = window_end}
    end

    lends = lends and asks

    local lifetime, ranges, writes = lends and asks_for_verdict * term or 0, '', {}

    if lifetime > 0 and field then
        lifetime, ranges = key_terms(found[2], hash, lifetime)
    end

    local result, mark = 'lent\t' .. lifetime .. '\t' .. ranges, tonumber(found[1]) or 0

    if lends and (mark < now + term or mark > now + FURTHEST) then
        writes = {'leased', now + term}
    end

    for i, item in ipairs(items) do
        if lends and item.units > 0 then
            writes[#writes + 1] = fields[i + 2]
            writes[#writes + 1] = item.loans
                .. struct.pack('<dddd', item.id, item.units, now + term + MARGIN, item.window_end)
        else
            item.units = 0

            if found[i + 2] then
                save_loans(user, fields[i + 2], item.loans)
            end
        end
    end

    -- First, so that no units come back twice if Redis refuses a command.
    if writes[1] then
        call('HSET', user, unpack(writes))
    end

    for _, item in ipairs(items) do
        if item.units ~= item.unused then
            call('SET', KEYS[key + item.place], string.format('%d', item.counted + item.units),
                 'KEEPTTL')
        end

        output[out + 2 * item.place - 1] = item.counted
        result = result .. '\t' .. item.units
    end

    return result
end

-- For a question that has been refused and refunded. Waiting helps only if loans could
-- make room in every counter that has refused.
---@param user string
---@param with_loans table<integer, string> the loans of such counters, by their places
---@param refusals integer how many have refused
---@return string result "over"; or "wait", a tab and what await_loans() gives
local function judge_refusal(user, with_loans, refusals)
    local longest, fitting = 0, {}

    for place, loans in pairs(with_loans) do
        local limit, terms = input[arg + 3 * place - 1], input[arg + 3 * place]
        local cost = type(terms) == 'string' and struct.unpack('<d', terms, 9) or 1
        local excess = output[out + 2 * place - 1] + cost - limit
        local wait = limit > 0 and await_loans(user, KEYS[key + place], loans, excess)

        if wait then
            refusals, longest = refusals - 1, math.max(longest, wait)
            fitting[place] = wait > 0 and limit - cost or nil
        end
    end

    if refusals == 0 then
        return 'wait\t' .. longest
    end

    -- The client is not to be told to wait for a window that may still have room.
    for place, count in pairs(fitting) do
        output[out + 2 * place - 1] = count
    end

    return 'over'
end

---@return table<integer, integer> where each order starts, by its question's first line
local function find_orders()
    local starts, at = {}, 1

    while at < #ARGV[4] do
        local place, _, _, count, first_item = struct.unpack('<dddd', ARGV[4], at)

        starts[3 * place], at = at, first_item + ITEM_SIZE * count
    end

    return starts
end
