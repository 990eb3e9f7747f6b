-- Takes one request back from each counter, unless a new window has begun.
--
-- KEYS  counter...
-- ARGV  for each, the milliseconds that were left when it counted the request
--
-- Returns "ok".

for i, counter in ipairs(KEYS) do
    local left = redis.call('PTTL', counter)

    if left >= 0 and left <= tonumber(ARGV[i]) and redis.call('DECR', counter) <= 0 then
        redis.call('DEL', counter)
    end
end

return 'ok'
