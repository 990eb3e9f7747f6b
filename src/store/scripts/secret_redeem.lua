-- Uses up a secret: its user is verified and no longer expires.
--
-- KEYS and ARGV as in lib/secrets.lua, then: a new password hash or "", and
-- the revision to go with one. For an unverified import, KEYS ends with their
-- retired hashes.
--
-- Returns a status.

--#include secrets
--#include imported

local password = ARGV[3]

if not secret_is_right() or (password == '' and is_contested(USER)) then
    return 'no_user', false
end

local identity = read_identity(USER)

-- Whoever made an imported account and its keys may not own the mailbox.
if identity.unverified_import == '1' then
    for _, serial in ipairs(key_serials(USER)) do
        local key = unpack_key(redis.call('HGET', USER, 'key:' .. serial))

        key.state = 'revoked'
        redis.call('HSET', USER, 'key:' .. serial, pack_key(key))

        if key.imported_hash then
            redis.call('HSET', KEYS[4], key.imported_hash, '1')
        end
    end
end

mark_verified(USER, identity)

if password ~= '' then
    redis.call('HSET', USER, 'password', password, 'revision', ARGV[4])
    redis.call('DEL', SESSIONS)
end

redis.call('DEL', SECRET)

return 'ok'
