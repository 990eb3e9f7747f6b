-- A key is one field of its owner's hash, with tabs between these parts.
local KEY_PARTS = {'used', 'hash', 'old_hash', 'old_until', 'state', 'expires',
                   'environment', 'scopes', 'created', 'name'}

---@param packed string
---@return table<string, string>
local function unpack_key(packed)
    local key, index = {}, 1

    for part in string.gmatch(packed .. '\t', '([^\t]*)\t') do
        key[KEY_PARTS[index]] = part
        index = index + 1
    end

    return key
end

---@param key table<string, string>
---@return string
local function pack_key(key)
    local parts = {}

    for index, name in ipairs(KEY_PARTS) do
        parts[index] = key[name]
    end

    return table.concat(parts, '\t')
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
