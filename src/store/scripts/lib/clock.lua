local clock_reading

-- Gateways' clocks may differ; this one is the same for all.
---@param in_microseconds boolean? or else in milliseconds
---@return integer
local function redis_clock(in_microseconds)
    if not clock_reading then
        local time = redis.call('TIME')

        clock_reading = time[1] * 1000000 + time[2]
    end

    return in_microseconds and clock_reading or (clock_reading - clock_reading % 1000) / 1000
end
