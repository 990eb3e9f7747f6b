--#include format

---@class Identity
---@field active boolean
---@field id string
---@field email string
---@field roles string

---@param user string the user's Redis key
---@return Identity?
local function read_identity(user)
    local packed = redis.call('HGET', user, 'identity')

    if not packed then
        return nil
    end

    require_known_format(packed)

    local id, email, roles =
        string.match(packed, '^%d+\t%d\t([^\t]*)\t([^\t]*)\t([^\t]*)')

    return {
        active = string.sub(packed, 1, #ACTIVE) == ACTIVE,
        id = id, email = email, roles = roles,
    }
end

---@param identity Identity
---@return string
local function pack_identity(identity)
    return table.concat({FORMAT, identity.active and '1' or '0', identity.id,
                         identity.email, identity.roles}, '\t')
end

-- Whether a registration's address was registered with another password too.
---@param user string
---@return boolean
local function is_contested(user)
    return (tonumber(redis.call('HGET', user, 'rivals')) or 0) > 0
end

-- "ok" and the user's fields, in the order that users.c reads them.
---@param user string
---@return string[]
local function user_reply(user)
    local fields = redis.call('HMGET', user, 'identity', 'first_name',
        'last_name', 'password', 'revision', 'claim', 'verified', 'created')

    table.insert(fields, 1, 'ok')

    return fields
end
