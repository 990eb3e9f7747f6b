--#include format
--#include packed

-- From user_table.h: all of a user's fields, and their places in "identity".
local USER_FIELDS = {--[[SCRUBBE_USER_FIELDS_LUA]]}
local IDENTITY_PARTS = {--[[SCRUBBE_USER_PARTS_LUA]]}
local FIRST_IDENTITY_PARTS = 5

-- nil where there is no such user.
---@param user string the user's Redis key
---@return table<string|integer, string>?
local function read_identity(user)
    local packed = redis.call('HGET', user, 'identity')

    if not packed then
        return nil
    end

    require_known_format(packed)

    return unpack_record(packed, IDENTITY_PARTS)
end

-- Whether the user is active, and has the password and email that were read.
---@param user string
---@param revision string
---@return boolean
local function is_active_at_revision(user, revision)
    local identity = read_identity(user)

    return identity ~= nil and identity.active == '1'
        and redis.call('HGET', user, 'revision') == revision
end

---@param identity table<string|integer, string>
---@return string
local function pack_identity(identity)
    return pack_record(identity, IDENTITY_PARTS, FIRST_IDENTITY_PARTS)
end

-- Puts the fields that are part of the identity into it, and returns the
-- arguments for the HSET that stores them all.
---@param identity table<string|integer, string>
---@param fields table<string, string>
---@return string[]
local function apply_fields(identity, fields)
    local arguments = {'identity', ''}

    for _, name in ipairs(USER_FIELDS) do
        if IDENTITY_PARTS[name] > 0 then
            identity[name] = fields[name] or identity[name] or ''
        elseif fields[name] then
            arguments[#arguments + 1] = name
            arguments[#arguments + 1] = fields[name]
        end
    end

    arguments[2] = pack_identity(identity)

    return arguments
end

-- Whether a registration's email was registered with another password too.
---@param user string
---@return boolean
local function is_contested(user)
    return (tonumber(redis.call('HGET', user, 'rivals')) or 0) > 0
end

-- "ok", then the user's fields in the order of their table.
---@param user string
---@param identity table<string|integer, string>
---@return string[]
local function user_reply(user, identity)
    local reply = redis.call('HMGET', user, unpack(USER_FIELDS))

    for i, name in ipairs(USER_FIELDS) do
        reply[i] = identity[name] or reply[i]
    end

    table.insert(reply, 1, 'ok')

    return reply
end
