--#include clock

---@class Rotation
---@field from integer the generation that was replaced
---@field issued integer when its successor was issued
---@field delivered integer? when the client got it, by Redis's clock

---@class Session
---@field generation integer of the current refresh token
---@field expires integer when its last token expires
---@field ends integer when it ends, refreshed or not
---@field created integer? when it began, by Redis's clock
---@field used integer when it began, was refreshed or its cookie was seen
---@field address string? of the client that logged in
---@field agent string? that client's User-Agent
---@field rotations Rotation[]

---@param sessions string the Redis key of the user's sessions
---@param id string
---@return Session?
local function read_session(sessions, id)
    local packed = redis.call('HGET', sessions, id)

    return packed and cjson.decode(packed) or nil
end

-- Saves a session and drops the expired ones, then those used longest ago until
-- at most `most` are left. The hash lives as long as its last session.
---@param sessions string
---@param id string
---@param session Session
---@param now integer
---@param most integer
---@return boolean evicted whether it has dropped one that had not expired
local function save_session(sessions, id, session, now, most)
    local fields, others = redis.call('HGETALL', sessions), {}

    redis.call('HSET', sessions, id, cjson.encode(session))

    for i = 1, #fields, 2 do
        if fields[i] ~= id then
            local other = cjson.decode(fields[i + 1])

            other.id = fields[i]
            others[#others + 1] = other
        end
    end

    table.sort(others, function(a, b) return a.used > b.used end)

    local kept, last, evicted = 1, session.expires, false

    for _, other in ipairs(others) do
        if other.expires > now and kept < most then
            kept, last = kept + 1, math.max(last, other.expires)
        else
            redis.call('HDEL', sessions, other.id)
            evicted = evicted or other.expires > now
        end
    end

    redis.call('EXPIRE', sessions, last - now)

    return evicted
end
