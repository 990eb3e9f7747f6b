-- KEYS  counter
-- ARGV  1 to reset it first, or 0
--
-- Returns, with tabs between: "ok", the count, the milliseconds left.

if ARGV[1] == '1' then
    redis.call('DEL', KEYS[1])
    return 'ok\t0\t0'
end

return string.format('ok\t%d\t%d', redis.call('GET', KEYS[1]) or 0,
                     math.max(redis.call('PTTL', KEYS[1]), 0))
