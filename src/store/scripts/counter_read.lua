-- KEYS  counter
-- ARGV  its window in milliseconds; its name, and its former window or 0
--
-- Returns, with tabs between: "ok", the count, the milliseconds left.

--#include counters

return string.format('ok\t%d\t%d', read_counter(KEYS[1], tonumber(ARGV[1])))
