-- Reads a counter. One with more time left than its window began under another
-- configuration. If that window is known, so is the counter's start: ARGV then
-- has the counter's name, and after it the window before a reload shortened it.
---@param name string
---@param window integer milliseconds
---@return integer count
---@return integer milliseconds left
local function read_counter(name, window)
    local left = redis.call('PTTL', name)

    if left > window or left == -1 then
        local elapsed = 0

        for i = 1, left > 0 and #ARGV or 0 do
            if ARGV[i] == name then
                elapsed = math.max(ARGV[i + 1] - left, 0)
            end
        end

        left = math.max(window - elapsed, 0)
        redis.call('PEXPIRE', name, left)
    end

    return tonumber(redis.call('GET', name)) or 0, math.max(left, 0)
end
