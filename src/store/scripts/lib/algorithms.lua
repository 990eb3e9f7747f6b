-- The ways in which a group can count; algorithm.h is their other half. Each is one
-- function, since every further one would be allocated in every run:
--
--   algorithm(name, amount, a, b, receipt) -> refuses, first result, second result
--
-- name is the counter's, and a and b are the algorithm's arguments. The amount is:
--
--    1  to count a request, even one that it refuses: the check script gives back
--       all that a refused request has taken. Once it has written, and before
--       anything else can fail, it adds 1 to `taken`, so that this works after an
--       error too.
--    0  to peek: it refuses if there is no room for a request.
--   -1  to give a request back. Only the first result is used. There is a receipt
--       in place of the arguments if an earlier script counted the request.
--
-- If a reload has shortened a counter's window, ARGV has the counter's name
-- somewhere, and after it the former window.

local call, taken = redis.call, 0

--#include fixed_window

local ALGORITHMS = {fixed_window}
