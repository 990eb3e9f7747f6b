-- KEYS  user, the user again, then as in lib/owner.lua
-- ARGV  serial, the packed key, the most keys that a user may have
--
-- Returns a status.

--#include oldest_format
--#include keys
--#include owner

if session_has_ended() then
    return 'no_session'
end

local identity = read_identity(KEYS[1])

if not identity then
    return 'no_user'
end

if #key_serials(KEYS[1]) >= tonumber(ARGV[3]) then
    return 'too_many_keys'
end

if write_key(KEYS[1], ARGV[1], ARGV[2]) then
    settle_format(KEYS[1], identity)
end

return 'ok'
