local month_start, month_days

-- fixed_window's counter, for requests of any cost and for the calendar's windows in
-- UTC. A window of -1 is the day, and -2 the month. For those, the second result is
-- 32 times the time left, plus the window's days.
---@param name string
---@param amount integer
---@param limit integer
---@param terms string
---@param receipt integer?
---@return boolean, integer, integer
local function weighted_window(name, amount, limit, terms, receipt)
    local DAY = 86400000
    local window, cost, burst = struct.unpack('<ddd', terms)
    local days, refuses, used, left

    if window == -1 then
        days, window = 1, DAY - redis_clock() % DAY
    elseif window == -2 then
        if not month_start then
            -- Every 1,461 days from 1 March 2000 until 2100 end with a leap day.
            local today = math.floor(redis_clock() / DAY)
            local day = (today - 11017) % 1461
            local year = math.min(math.floor(day / 365), 3)
            local months = {31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, year == 3 and 29 or 28}
            local month = 1

            day = day - 365 * year

            while day >= months[month] do
                day, month = day - months[month], month + 1
            end

            month_start, month_days = today - day, months[month]
        end

        days, window = month_days, (month_start + month_days) * DAY - redis_clock()
    end

    -- Only a charge has a burst, which lets it overdraw.
    limit = burst > 0 and burst or limit

    refuses, used, left = fixed_window(name, cost == 1 and amount or 0, limit, window, receipt)

    if cost ~= 1 then
        refuses = limit == 0 or used + cost > limit

        -- A cost of 0 is written too, or a Redis too full for charges would go unnoticed.
        if amount > 0 and not refuses then
            if used > 0 then
                call('SET', name, string.format('%d', used + cost), 'KEEPTTL')
            else
                call('SET', name, string.format('%d', cost), 'PX', math.max(window - 1, 1))
                left = window
            end

            used, taken = used + cost, taken + 1
        elseif amount < 0 and cost > 0 and left <= (receipt or left) then
            used = math.max(used - cost, 0)

            if used > 0 then
                call('SET', name, string.format('%d', used), 'KEEPTTL')
            else
                call('DEL', name)
            end
        end
    end

    if days then
        left = (used > 0 and left < window and left or window - 1) * 32 + days
    end

    return refuses, used, left
end
