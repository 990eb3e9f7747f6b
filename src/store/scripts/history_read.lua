-- KEYS  a history, as history_add.lua describes it
-- ARGV  the days to read, today among them
--
-- Returns "ok", then for each day that had requests, the oldest first: the day, and
-- its passed and limited requests, with tabs between.

--#include clock

local today = math.floor(redis_clock() / 86400000)
local fields, counts, reply = redis.call('HGETALL', KEYS[1]), {}, {'ok'}

for i = 1, #fields, 2 do
    counts[tonumber(fields[i])] = fields[i + 1]
end

for day = today - ARGV[1] + 1, today do
    if counts[day] or counts[-day] then
        reply[#reply + 1] = table.concat({day, counts[day] or 0, counts[-day] or 0}, '\t')
    end
end

return reply
