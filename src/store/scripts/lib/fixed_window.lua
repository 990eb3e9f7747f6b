-- A counter is a number that expires with its window. The results are the count and
-- the time left, which is also the receipt. Times are milliseconds.
---@param name string
---@param amount integer
---@param limit integer
---@param window integer
---@param receipt integer?
---@return boolean, integer, integer
local function fixed_window(name, amount, limit, window, receipt)
    if amount > 0 then
        local used = call('INCR', name)

        taken = taken + 1

        local left = used > 1 and call('PTTL', name) or -1

        if left > window then
            used, left = select(2, fixed_window(name, 0, limit, window))

            if used == 0 then
                used, left = call('INCR', name), -1
            end
        end

        if left < 0 then
            -- Redis keeps a key through the millisecond in which its time is up.
            call('PEXPIRE', name, window > 1 and window - 1 or 1)
            left = window
        end

        return used > limit, used, left
    end

    if amount < 0 then
        local left = receipt and call('PTTL', name)

        -- The request belongs to a window that has ended.
        if receipt and (left < 0 or left > receipt) then
            return false, 0, 0
        end

        local used = call('DECR', name)

        if used <= 0 then
            call('DEL', name)
        end

        return false, used, 0
    end

    local left = call('PTTL', name)

    -- It began under another configuration. If its former window is known, so is
    -- its start.
    if left > window or left == -1 then
        local elapsed = 0

        for i = 1, left > 0 and #ARGV or 0 do
            if ARGV[i] == name then
                elapsed = math.max(ARGV[i + 1] - left, 0)
            end
        end

        left = math.max(window - elapsed, 0)
        call('PEXPIRE', name, left)
    end

    local used = tonumber(call('GET', name)) or 0

    return used >= limit, used, math.max(left, 0)
end
