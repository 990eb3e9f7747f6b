-- The ways in which a group can count; algorithm.h is their other half. Each is one
-- function, since every further one would be allocated in every run:
--
--   algorithm(name, amount, limit, terms, receipt) -> refuses, result, result
--
-- name is the counter's. terms is the window for fixed_window. For the others it is
-- three packed doubles: the window, the request's cost, and the burst or 0. The
-- amount is:
--
--    1  to count a request. One that it refuses may be counted too: the check script
--       gives back all that a refused request has taken. Once it has counted, and
--       before anything else can fail, it adds 1 to `taken`, so that this works
--       after an error too.
--    0  to peek: it refuses if there is no room for the request.
--   -1  to give a request back. Only the first result is used. There is a receipt
--       if an earlier script counted the request.
--
-- If a reload has shortened a counter's window, ARGV has the counter's name
-- somewhere, and after it the former window.

local call, taken = redis.call, 0

--#include clock
--#include fixed_window
--#include weighted_window
--#include gcra

local ALGORITHMS = {fixed_window, weighted_window, gcra}
