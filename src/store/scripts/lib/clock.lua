local clock_reading

-- Gateways' clocks may differ; this one, in milliseconds, is the same for all.
---@return integer
local function redis_clock()
    if not clock_reading then
        local time = redis.call('TIME')

        clock_reading = time[1] * 1000 + math.floor(time[2] / 1000)
    end

    return clock_reading
end
