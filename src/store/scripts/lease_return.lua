-- Gives the unused units of loans back to their counters.
--
-- KEYS  for each loan, the user and the counter
-- ARGV  for each loan, its id and how much of it was used
--
-- Returns "ok".

--#include loans

for i = 1, #KEYS, 2 do
    local user, counter = KEYS[i], KEYS[i + 1]
    local field = 'lent:' .. counter
    local loans = redis.call('HGET', user, field)

    if loans then
        local left = redis.call('PTTL', counter)
        local kept, unused = settle_loan(loans, tonumber(ARGV[i]), tonumber(ARGV[i + 1]),
                                         left >= 0 and redis_clock() + left or 0)

        save_loans(user, field, kept)

        local count = unused > 0 and tonumber(redis.call('GET', counter))

        if count then
            redis.call('SET', counter, string.format('%d', math.max(count - unused, 0)), 'KEEPTTL')
        end
    end
end

return 'ok'
