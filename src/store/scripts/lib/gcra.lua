-- A counter holds the level that gcra.c describes, and not GCRA's usual time of
-- arrival, so that a new limit keeps the count. It is six packed doubles: the level,
-- rounded up; that surplus; when it was so; the limit; the window; and when the counter
-- expires. Times are microseconds, and a unit has as many parts as the window has of
-- those. So all are whole numbers, and no rounding adds up.
---@param name string
---@param amount integer
---@param limit integer
---@param terms string
---@return boolean, integer, integer
local function gcra(name, amount, limit, terms)
    local window, cost, burst = struct.unpack('<ddd', terms)
    local stored, now = call('GET', name), redis_clock(true)
    local rate, level, surplus, expires = limit > 0 and limit or 1, 0, 0, 0
    local has_new_rate = false

    window = window * 1000

    -- It drains at the rate that it has, until it is next seen with another.
    if stored then
        local since, old_rate, old_window

        level, surplus, since, old_rate, old_window, expires = struct.unpack('<dddddd', stored)
        surplus = surplus + (now > since and now - since or 0) * old_rate

        if surplus >= level * old_window then
            level, surplus = 0, 0
        elseif surplus >= old_window then
            local rest = math.fmod(surplus, old_window)

            level, surplus = level - math.floor((surplus - rest) / old_window + 0.5), rest
        end

        if old_rate ~= rate or old_window ~= window then
            has_new_rate, surplus = limit > 0, math.floor(surplus / old_window * window)
        end
    end

    local refuses = limit == 0 or level + cost > (burst > 0 and burst or limit)

    if amount == 0 and not has_new_rate then
        return refuses, level, surplus
    end

    level = level + (refuses and amount > 0 and 0 or amount * cost)

    if level <= 0 then
        level, surplus = 0, 0
    end

    -- A Redis that is full still lets counters be read.
    local write = amount == 0 and redis.pcall or call
    local lifetime = (level * window - surplus) / rate

    -- Setting an expiry costs Redis more than all the rest, so one serves for a while.
    if now + lifetime <= expires then
        write('SET', name, struct.pack('<dddddd', level, surplus, now, rate, window, expires),
              'KEEPTTL')
    else
        local LIFETIME_MAX, SPARE_LIFETIME = 3.2e15, 60000000

        lifetime = math.min(lifetime, LIFETIME_MAX) + SPARE_LIFETIME
        write('SET', name,
              struct.pack('<dddddd', level, surplus, now, rate, window, now + lifetime),
              'PX', string.format('%d', lifetime / 1000 + 1))
    end

    taken = taken + (amount > 0 and not refuses and 1 or 0)

    return refuses, level, surplus
end
