-- Reads, changes or deletes one key.
--
-- KEYS  user, then as in lib/owner.lua
-- ARGV  serial, then one of
--       "get"
--       "delete"
--       "update", then the name and the value of each field that changes
--       "rotate", the new hash, milliseconds for which the old one works
--
-- Returns a status; after "ok", the key's serial and packed parts.

--#include users
--#include keys
--#include clock
--#include owner

if session_has_ended() then
    return 'no_session'
end

local field, action = 'key:' .. ARGV[1], ARGV[2]
local packed = read_identity(KEYS[1]) and redis.call('HGET', KEYS[1], field)

if not packed then
    return 'no_key'
end

local key = unpack_record(packed, KEY_PARTS)

if action == 'rotate' then
    local now, grace = redis_clock(), tonumber(ARGV[4])

    if key.expires ~= '0' and tonumber(key.expires) <= now then
        return 'key_expired'
    end

    if key.state == 'revoked' then
        return 'key_revoked'
    end

    key.old_hash = grace > 0 and key.hash or ''
    key.old_until = string.format('%d', grace > 0 and now + grace or 0)
    key.hash = ARGV[3]

elseif action == 'update' then
    local change = given_fields(3)

    if key.state == 'revoked' then
        if change.state == 'active' then
            return 'key_revoked'
        end

        change.state = nil
    end

    for name, value in pairs(change) do
        key[name] = value
    end
end

packed = pack_record(key, KEY_PARTS)

if action ~= 'get' then
    -- A full Redis lets a script write once it has deleted, so a key can be
    -- revoked even then. Nothing can fail between the two.
    redis.call('HDEL', KEYS[1], field)

    if action ~= 'delete' then
        redis.call('HSET', KEYS[1], field, packed)
    end
end

return {'ok', ARGV[1] .. '\t' .. packed}
