-- The units that gateways hold of a counter are in the field "lent:" and the
-- counter's name, in its user's hash. It has packed doubles: until when the counter
-- lends no more, then for each loan its id, its units, when the unused ones are due
-- back, and when its window ends.

--#include clock
--#include lease_times

local NOT_CLOSED, LOAN_SIZE = '\0\0\0\0\0\0\0\0', 32

-- Takes one loan out, and those that are too old to come back.
---@param loans string
---@param id integer
---@param used integer
---@param window_end integer of the counter as it is now
---@return string loans
---@return integer unused
local function settle_loan(loans, id, used, window_end)
    -- Two readings of one window's end differ by the time that a script takes, and
    -- the next window ends at least a second later.
    local SAME_WINDOW = 400
    local kept, unused = string.sub(loans, 1, #NOT_CLOSED), 0

    for at = #NOT_CLOSED + 1, #loans, LOAN_SIZE do
        local its_id, units, due, its_window_end = struct.unpack('<dddd', loans, at)

        if its_id ~= id then
            if redis_clock() < due + LATE_RETURN then
                kept = kept .. string.sub(loans, at, at + LOAN_SIZE - 1)
            end
        elseif units > used and math.abs(its_window_end - window_end) < SAME_WINDOW then
            unused = units - used
        end
    end

    return kept, unused
end

---@param loans string
---@return boolean
local function is_closed(loans)
    local left = struct.unpack('<d', loans) - redis_clock()

    return left > 0 and left < FURTHEST + MARGIN
end

---@param user string
---@param field string
---@param loans string
local function save_loans(user, field, loans)
    if #loans > #NOT_CLOSED or is_closed(loans) then
        redis.call('HSET', user, field, loans)
    else
        redis.call('HDEL', user, field)
    end
end

-- For a counter that has refused a request. If its loans could make room, it lends
-- nothing more until they are back, so that the request need not wait twice.
---@param user string
---@param counter string
---@param loans string
---@param excess integer how many units the request lacks
---@return integer? wait the milliseconds until they are due, or 0 if they are overdue;
---                      nil if they could not make room
local function await_loans(user, counter, loans, excess)
    local now, wait = redis_clock(), 0

    for at = #NOT_CLOSED + 1, #loans, LOAN_SIZE do
        local _, units, due, window_end = struct.unpack('<dddd', loans, at)

        if window_end > now and due - now < FURTHEST then
            excess, wait = excess - units, math.max(wait, math.min(due, window_end) - now)
        end
    end

    if excess > 0 then
        return nil
    end

    if wait > 0 and struct.unpack('<d', loans) < now + wait + MARGIN then
        redis.pcall('HSET', user, 'lent:' .. counter,
                    struct.pack('<d', now + wait + MARGIN) .. string.sub(loans, #NOT_CLOSED + 1))
    end

    return wait
end
