-- Adds requests to their days in the usage history. A history is a hash with a field
-- for each day since 1970, and one with a minus sign for its limited requests.
--
-- KEYS  for each entry, a user's history; after it the key's, if it is a key's
-- ARGV  the days to keep; then packed doubles, four for each entry: how many KEYS it
--       has, milliseconds since its first request, its passed and limited requests
--
-- Returns "ok".

--#include clock

local DAY = 86400000
local call, kept, now = redis.call, tonumber(ARGV[1]), redis_clock()
local today = math.floor(now / DAY)

-- Redis is slow to turn a number into text, and most of these repeat.
local texts = setmetatable({}, {__index = function(known, number)
    known[number] = string.format('%d', number)

    return known[number]
end})

---@param history string
---@param field integer
---@param count integer
local function add(history, field, count)
    -- Only a day's first count has old days to drop. A history that cannot be
    -- written must not cost the others theirs.
    if count == 0 or redis.pcall('HINCRBY', history, texts[field], texts[count]) ~= count then
        return
    end

    call('PEXPIRE', history, texts[(today + kept) * DAY - now])

    for _, day in ipairs(call('HKEYS', history)) do
        if math.abs(day) <= today - kept then
            call('HDEL', history, day)
        end
    end
end

local key, at = 1, 1

while key <= #KEYS do
    local count, age, passed, limited

    count, age, passed, limited, at = struct.unpack('<dddd', ARGV[2], at)

    local day = math.floor((now - age) / DAY)

    for i = key, key + count - 1 do
        add(KEYS[i], day, passed)
        add(KEYS[i], -day, limited)
    end

    key = key + count
end

return 'ok'
