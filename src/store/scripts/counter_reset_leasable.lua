-- Resets a counter, and forgets its loans so that no units come back to the next.
--
-- KEYS  user, counter
--
-- Returns "ok".

redis.call('DEL', KEYS[2])
redis.call('HDEL', KEYS[1], 'lent:' .. KEYS[2])

return 'ok'
