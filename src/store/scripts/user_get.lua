-- KEYS  user
--
-- Returns a status; after "ok", the user's fields.

--#include users

if not read_identity(KEYS[1]) then
    return 'no_user'
end

return user_reply(KEYS[1])
