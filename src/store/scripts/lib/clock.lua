-- Gateways' clocks may differ; this one, in milliseconds, is the same for all.
---@return integer
local function redis_clock()
    local time = redis.call('TIME')

    return time[1] * 1000 + math.floor(time[2] / 1000)
end
