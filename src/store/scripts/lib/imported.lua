-- What a user's slot knows of their imported keys; key_index.h has the whole.
-- The user has a field for each, whose value is its entry in the key index. A
-- hash that has been revoked or rotated is also among their retired ones, which
-- outlast the key and the user.

--#include oldest_format
--#include keys

-- nil if nothing keeps the hash from being imported.
---@param user string
---@param retired string
---@param hash string
---@return string[]?
local function refuse_import(user, retired, hash)
    local entry = redis.call('HGET', user, IMPORTED .. hash)

    if entry then
        return {'key_taken', entry}
    end

    return redis.call('HEXISTS', retired, hash) == 1 and {'key_retired'} or nil
end

---@param user string
---@return string[]
local function imported_hashes(user)
    local hashes = {}

    for _, field in ipairs(redis.call('HKEYS', user)) do
        hashes[#hashes + 1] = string.match(field, '^' .. IMPORTED .. '(.*)')
    end

    return hashes
end

---@param key table<string|integer, string>
---@return boolean
local function is_retired(key)
    return key.state == 'revoked' or key.hash ~= key.imported_hash
end

-- Adds a hash and its entry to the reply, if the entry is to go with the key.
---@param reply string[]
---@param user string
---@param hash string
local function add_release(reply, user, hash)
    local SERIAL_LEN = 12

    -- Enough for the hash and the state; the scopes may be long.
    local START_LEN = 256

    local entry = redis.call('HGET', user, IMPORTED .. hash) or ''
    local packed = redis.call('HGET', user, 'key:' .. string.sub(entry, 1, SERIAL_LEN))
    local key = unpack_record(string.sub(packed or '', 1, START_LEN), KEY_PARTS)

    key.imported_hash = hash

    if not is_retired(key) then
        reply[#reply + 1] = hash .. entry
    end
end

---@param user string
---@param identity table<string|integer, string>
local function mark_verified(user, identity)
    redis.call('HSET', user, 'verified', '1')
    redis.call('HDEL', user, 'rivals')
    redis.call('PERSIST', user)

    if identity.unverified_import == '1' then
        identity.unverified_import = nil
        settle_format(user, identity)
    end
end
