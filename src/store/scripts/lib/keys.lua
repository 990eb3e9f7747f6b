--#include packed

-- A key is one packed field of its owner's hash. Its parts are in key_table.h.
local KEY_PARTS = {--[[SCRUBBE_KEY_PARTS_LUA]]}

-- One of our own keys has no imported_hash, as in the first format.
---@param packed string
---@return table<string|integer, string>
local function unpack_key(packed)
    local key = unpack_record(packed, KEY_PARTS)

    key.imported_hash = key.imported_hash ~= '' and key.imported_hash or nil

    return key
end

---@param key table<string|integer, string>
---@return string
local function pack_key(key)
    local FIRST_KEY_PARTS = 10

    return pack_record(key, KEY_PARTS, FIRST_KEY_PARTS)
end

---@param user string the user's Redis key
---@return string[]
local function key_serials(user)
    local serials = {}

    for _, field in ipairs(redis.call('HKEYS', user)) do
        serials[#serials + 1] = string.match(field, '^key:(.*)')
    end

    return serials
end
