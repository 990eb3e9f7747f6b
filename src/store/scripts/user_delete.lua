-- Removes a user with their keys and sessions. It works when Redis is full.
--
-- KEYS  user, sessions
--
-- Returns a status; after "ok", the fields that the user had.

--#include users

local identity = read_identity(KEYS[1])

if not identity then
    return 'no_user'
end

local reply = user_reply(KEYS[1], identity)

redis.call('DEL', KEYS[1], KEYS[2])

return reply
