-- The Lua gateway's Redis script. KEYS: the login, the counter. ARGV: the
-- window. Returns the count, 0 for a login that has ended, and the time left.

if redis.call('EXISTS', KEYS[1]) == 0 then
    return {0, 0}
end

local count = redis.call('INCR', KEYS[2])

if count == 1 then
    redis.call('EXPIRE', KEYS[2], ARGV[1])
end

return {count, redis.call('TTL', KEYS[2])}
