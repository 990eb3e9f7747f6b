-- Reads, changes or deletes one key.
--
-- KEYS  user, their retired hashes or the user again, then as in lib/owner.lua
-- ARGV  serial, then one of
--       "get"
--       "delete"
--       "update", then the name and the value of each field that changes
--       "rotate", the new hash, milliseconds for which the old one works
--
-- Returns a status; after "ok", the key's serial and packed parts, and then any
-- entry of the key index that is to be released. Where it needs the retired
-- hashes and was not given them, it changes nothing and returns "retires".

--#include imported
--#include keys
--#include clock
--#include members
--#include owner

if session_has_ended() then
    return 'no_session'
end

local field, action = 'key:' .. ARGV[1], ARGV[2]
local identity = read_identity(KEYS[1])
local packed = identity and redis.call('HGET', KEYS[1], field)

if not packed then
    return 'no_key', action ~= 'get'
end

local key = unpack_key(packed)
local imported = key.imported_hash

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

    -- An owner may send back the list that an admin has set, but no other.
    if change.ips_by_admin == '0' and key.ips_by_admin == '1' and KEYS[3] then
        if change.allowed_ips ~= key.allowed_ips then
            return 'ips_set_by_admin'
        end

        change.ips_by_admin = nil
    end

    local refusal = merge_patches(key, change)

    if refusal then
        return refusal
    end

    for name, value in pairs(change) do
        key[name] = value
    end
end

packed = pack_key(key)

local reply = {'ok', ARGV[1] .. '\t' .. packed}

if action == 'get' then
    return reply, false
end

if imported and action == 'delete' then
    add_release(reply, KEYS[1], imported)
end

local retires = imported and action ~= 'delete' and is_retired(key)

if retires and KEYS[2] == KEYS[1] then
    return 'retires'
end

-- A full Redis lets a script write once it has deleted, so a key can be revoked
-- even then. Nothing can fail between the two.
redis.call('HDEL', KEYS[1], field)

local changes_format = write_key(KEYS[1], ARGV[1], action ~= 'delete' and packed or nil)

if retires then
    redis.call('HSET', KEYS[2], imported, '1')
end

if imported and action == 'delete' then
    redis.call('HDEL', KEYS[1], IMPORTED .. imported)
    changes_format = true
end

-- A gateway that died may have left loans of the key's counters behind.
if action == 'delete' and redis.call('HEXISTS', KEYS[1], 'leased') == 1 then
    for _, name in ipairs(redis.call('HKEYS', KEYS[1])) do
        if string.find(name, '^lent:.*:' .. ARGV[1] .. '$') then
            redis.call('HDEL', KEYS[1], name)
        end
    end
end

if changes_format then
    settle_format(KEYS[1], identity)
end

return reply
