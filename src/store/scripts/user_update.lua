-- Changes some of a user's fields. A new email has been claimed.
--
-- KEYS  user, sessions, the claim's fence
-- ARGV  the revision that was read, or "" for any; then the name and the value
--       of each field that changes
--
-- Returns a status; after "ok", the user's fields.

--#include imported
--#include members

local identity, change = read_identity(KEYS[1]), given_fields(2)

if not identity then
    return 'no_user'
end

if ARGV[1] ~= '' and redis.call('HGET', KEYS[1], 'revision') ~= ARGV[1] then
    return 'user_changed'
end

-- The id may have gone to an account of the other type since it was read.
local is_service = redis.call('HEXISTS', KEYS[1], 'type') == 1

if is_service and (change.email or change.password) or not is_service and change.name then
    return 'user_changed'
end

if change.email and redis.call('EXISTS', KEYS[3]) == 1 then
    return 'email_taken'
end

-- Of a contested registration's passwords, any could be a stranger's.
if change.verified and is_contested(KEYS[1]) then
    change.password = change.password or ''
end

local refusal = merge_patches(identity, change)

if refusal then
    return refusal
end

local arguments = apply_fields(identity, change)

-- A full Redis lets a script write once it has deleted, so a user can be
-- disabled even then. Nothing can fail between the two.
redis.call('HDEL', KEYS[1], 'identity')
redis.call('HSET', KEYS[1], unpack(arguments))

if change.limits or change.meta then
    settle_format(KEYS[1], identity)
end

if change.verified then
    mark_verified(KEYS[1], identity)
end

if change.password or identity.active ~= '1' then
    redis.call('DEL', KEYS[2])
end

return user_reply(KEYS[1], identity)
