-- Gives one request back to each counter.
--
-- KEYS  counter...
-- ARGV  for each, its algorithm and the receipt
--
-- Returns "ok".

--#include algorithms

for i, counter in ipairs(KEYS) do
    local algorithm = ALGORITHMS[tonumber(ARGV[2 * i - 1])]

    algorithm(counter, -1, nil, nil, tonumber(ARGV[2 * i]))
end

return 'ok'
