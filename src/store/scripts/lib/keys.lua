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

-- Each of the user's keys as its serial, a tab and its packed parts.
---@param user string the user's Redis key
---@return string[]
local function list_keys(user)
    local fields, keys = redis.call('HGETALL', user), {}

    for i = 1, #fields, 2 do
        local serial = string.match(fields[i], '^key:(.*)')

        if serial then
            keys[#keys + 1] = serial .. '\t' .. fields[i + 1]
        end
    end

    return keys
end
