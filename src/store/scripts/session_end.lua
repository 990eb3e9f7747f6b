-- Ends a session. It only deletes, so it works when Redis is full.
--
-- KEYS  user, sessions
-- ARGV  session id
--
-- Returns a status.

--#include users

if read_identity(KEYS[1]) and redis.call('HDEL', KEYS[2], ARGV[1]) == 1 then
    return 'ok'
end

return 'no_session'
