-- KEYS  counter
-- ARGV  its algorithm and that one's arguments; its name, and its former window
--       or 0
--
-- Returns, with tabs between: "ok" and the algorithm's results.

--#include algorithms

local algorithm = ALGORITHMS[tonumber(ARGV[1])]
local _, first, second = algorithm(KEYS[1], 0, tonumber(ARGV[2]), tonumber(ARGV[3]))

return string.format('ok\t%d\t%d', first, second)
