-- A user has the oldest format that will do. So that no script has to read all their
-- keys to tell, their hash has a field for each key that format 1 cannot hold.

--#include users

local IMPORTED, EXTENDED = 'imported:', 'extended:'

---@param user string
---@param identity table<string|integer, string>
local function settle_format(user, identity)
    local _, tabs = string.gsub(pack_identity(identity), '\t', '')
    local is_plain = tabs < FIRST_IDENTITY_PARTS

    for _, field in ipairs(is_plain and redis.call('HKEYS', user) or {}) do
        local kind = string.match(field, '^%l+:')

        is_plain = is_plain and field ~= 'type' and kind ~= IMPORTED and kind ~= EXTENDED
    end

    identity[1] = is_plain and FIRST_FORMAT or LATEST_FORMAT
    redis.call('HSET', user, 'identity', pack_identity(identity))
end

-- Stores a key, or deletes it where packed is nil.
---@param user string
---@param serial string
---@param packed string?
---@return boolean changes_format whether settle_format() may be due
local function write_key(user, serial, packed)
    local IMPORTED_HASH_PART = 11
    local tab = packed and 0

    -- A pattern would take many times as long over megabytes of keys.
    for _ = 1, IMPORTED_HASH_PART do
        tab = tab and string.find(packed, '\t', tab + 1, true)
    end

    if packed then
        redis.call('HSET', user, 'key:' .. serial, packed)
    else
        redis.call('HDEL', user, 'key:' .. serial)
    end

    return 1 == (tab and redis.call('HSET', user, EXTENDED .. serial, '1')
        or redis.call('HDEL', user, EXTENDED .. serial))
end
