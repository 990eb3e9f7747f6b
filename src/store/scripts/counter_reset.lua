-- KEYS  counter...
--
-- Returns "ok".

redis.call('DEL', unpack(KEYS))

return 'ok'
