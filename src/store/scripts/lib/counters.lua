-- Reads a counter. One with more time left than its window began under an
-- earlier configuration, so it ends a window after this one was read.
---@param name string
---@param window integer milliseconds
---@param config_age integer milliseconds since the configuration was read
---@return integer count
---@return integer milliseconds left
local function read_counter(name, window, config_age)
    local left = redis.call('PTTL', name)

    if left > window or left == -1 then
        left = left == -1 and window or math.max(window - config_age, 0)
        redis.call('PEXPIRE', name, left)
    end

    return tonumber(redis.call('GET', name)) or 0, math.max(left, 0)
end
