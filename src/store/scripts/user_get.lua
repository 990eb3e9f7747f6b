-- KEYS  user
--
-- Returns a status; after "ok", the user's fields.

--#include users

local identity = read_identity(KEYS[1])

if not identity then
    return 'no_user'
end

return user_reply(KEYS[1], identity)
