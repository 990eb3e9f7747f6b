-- Ends all of a user's sessions. It works when Redis is full.
--
-- KEYS  user, sessions
--
-- Returns a status; after "ok", the user's fields.

--#include users

local identity = read_identity(KEYS[1])

if not identity then
    return 'no_user'
end

redis.call('DEL', KEYS[2])

return user_reply(KEYS[1], identity)
