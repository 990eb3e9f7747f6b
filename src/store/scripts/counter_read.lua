-- KEYS  counter
-- ARGV  its window and the configuration's age, in milliseconds
--
-- Returns, with tabs between: "ok", the count, the milliseconds left.

--#include counters

return string.format('ok\t%d\t%d',
                     read_counter(KEYS[1], tonumber(ARGV[1]), tonumber(ARGV[2])))
