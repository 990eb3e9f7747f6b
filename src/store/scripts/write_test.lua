-- Whether Redis takes writes. The key never exists, so nothing is written.
--
-- KEYS  any key on the primary to test
--
-- Returns "ok", and "writable" or "".

local result = redis.pcall('SET', KEYS[1], '', 'XX')

return {'ok', type(result) == 'table' and result.err and '' or 'writable'}
