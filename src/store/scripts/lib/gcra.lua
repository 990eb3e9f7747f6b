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

    window = window * 1000

    if stored then
        local since, old_rate, old_window

        level, surplus, since, old_rate, old_window, expires = struct.unpack('<dddddd', stored)

        local elapsed = now > since and now - since or 0

        -- Nobody knows when the rate changed, so the faster one has applied.
        if old_rate ~= rate or old_window ~= window then
            surplus = math.floor(surplus / old_window * window
                + elapsed * math.max(rate, old_rate / old_window * window))
        else
            surplus = surplus + elapsed * rate
        end

        if surplus >= level * window then
            level, surplus = 0, 0
        elseif surplus >= window then
            local rest = math.fmod(surplus, window)

            level, surplus = level - math.floor((surplus - rest) / window + 0.5), rest
        end
    end

    local refuses = level + cost > (burst > 0 and limit > 0 and burst or limit)

    if amount == 0 then
        return refuses, level, surplus
    end

    level = level + (amount < 0 and -cost or refuses and 0 or cost)

    if level > 0 then
        local LIFETIME_MAX, SPARE_LIFETIME = 3.2e15, 60000000
        local lifetime = (level * window - surplus) / rate

        -- Setting an expiry costs Redis more than all the rest, so one serves for a while.
        if now + lifetime <= expires then
            call('SET', name, struct.pack('<dddddd', level, surplus, now, rate, window, expires),
                 'KEEPTTL')
        else
            lifetime = math.min(lifetime, LIFETIME_MAX) + SPARE_LIFETIME
            call('SET', name,
                 struct.pack('<dddddd', level, surplus, now, rate, window, now + lifetime),
                 'PX', string.format('%d', lifetime / 1000 + 1))
        end
    elseif stored then
        level, surplus = 0, 0
        call('DEL', name)
    end

    taken = taken + (amount > 0 and not refuses and 1 or 0)

    return refuses, level > 0 and level or 0, surplus
end
