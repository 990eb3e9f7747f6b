-- KEYS  email
--
-- Returns "ok" and the address's holder, if it has one.

return {'ok', redis.call('GET', KEYS[1])}
