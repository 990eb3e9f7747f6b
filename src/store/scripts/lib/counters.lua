-- Reads a counter. One with more time left than its window began under another
-- configuration. If that window is known, so is the counter's start.
---@param name string
---@param window integer milliseconds
---@param former integer the window before a reload shortened it, or 0
---@return integer count
---@return integer milliseconds left
local function read_counter(name, window, former)
    local left = redis.call('PTTL', name)

    if left > window or left == -1 then
        local elapsed = left > 0 and math.max(former - left, 0) or 0

        left = math.max(window - elapsed, 0)
        redis.call('PEXPIRE', name, left)
    end

    return tonumber(redis.call('GET', name)) or 0, math.max(left, 0)
end
