-- KEYS  user
--
-- Returns a status; after "ok", each key's serial and packed parts.

--#include users
--#include keys

if not read_identity(KEYS[1]) then
    return 'no_user'
end

local reply = list_keys(KEYS[1])

table.insert(reply, 1, 'ok')

return reply
