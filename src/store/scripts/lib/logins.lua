--#include clock

---@class Rotation
---@field from integer the generation that was replaced
---@field issued integer when its successor was issued
---@field delivered integer? when the client got it, by Redis's clock

---@class Login
---@field generation integer of the current refresh token
---@field expires integer when its last token expires
---@field ends integer when it ends, refreshed or not
---@field used integer when it began or was refreshed, by Redis's clock
---@field rotations Rotation[]

---@param logins string the Redis key of the user's logins
---@param id string
---@return Login?
local function read_login(logins, id)
    local packed = redis.call('HGET', logins, id)

    return packed and cjson.decode(packed) or nil
end

-- Saves a login and drops the expired ones, then those used longest ago until
-- at most `most` are left. The hash lives as long as its last login.
---@param logins string
---@param id string
---@param login Login
---@param now integer
---@param most integer
local function save_login(logins, id, login, now, most)
    local fields, others = redis.call('HGETALL', logins), {}

    redis.call('HSET', logins, id, cjson.encode(login))

    for i = 1, #fields, 2 do
        if fields[i] ~= id then
            local other = cjson.decode(fields[i + 1])

            other.id = fields[i]
            others[#others + 1] = other
        end
    end

    table.sort(others, function(a, b) return a.used > b.used end)

    local kept, last = 1, login.expires

    for _, other in ipairs(others) do
        if other.expires > now and kept < most then
            kept, last = kept + 1, math.max(last, other.expires)
        else
            redis.call('HDEL', logins, other.id)
        end
    end

    redis.call('EXPIRE', logins, last - now)
end
