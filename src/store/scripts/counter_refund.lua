-- Takes one request back from each counter.
--
-- KEYS  counter...
--
-- Returns "ok".

for _, counter in ipairs(KEYS) do
    if redis.call('DECR', counter) <= 0 then
        redis.call('DEL', counter)
    end
end

return 'ok'
