-- Gives one request back to each counter.
--
-- KEYS  counter...
-- ARGV  for each, its algorithm, its limit, its packed terms and the receipt
--
-- Returns "ok".

--#include algorithms

for i, counter in ipairs(KEYS) do
    local algorithm, limit, terms, receipt = unpack(ARGV, 4 * i - 3, 4 * i)

    ALGORITHMS[tonumber(algorithm)](counter, -1, tonumber(limit), terms, tonumber(receipt))
end

return 'ok'
