-- A user's or a key's limits and meta, in the form of text/members.h.

-- Each name and value as JSON, in a list and by name.
---@param text string
---@param names string[]
---@param values table<string, string>
local function read_members(text, names, values)
    local at = 2

    while at < #text do
        local _, stop, name, value = string.find(text, '^("[^"]*"):("[^"]*")', at)

        if not stop then
            _, stop, name, value = string.find(text, '^("[^"]*"):(%w+)', at)
        end

        names[#names + 1] = not values[name] and name or nil
        values[name] = value
        at = stop + 2
    end
end

-- As in a JSON merge patch, null removes a member. An empty patch removes all.
---@param text string
---@param patch string
---@return string merged
---@return integer count
local function merge_members(text, patch)
    local names, values, members = {}, {}, {}

    read_members(patch ~= '' and text or '', names, values)
    read_members(patch, names, values)

    for _, name in ipairs(names) do
        members[#members + 1] = values[name] ~= 'null' and name .. ':' .. values[name] or nil
    end

    return #members > 0 and '{' .. table.concat(members, ',') .. '}' or '', #members
end

-- Turns a change's patches into whole values.
---@param record table<string|integer, string>
---@param change table<string, string>
---@return string? status nil unless there would be too much
local function merge_patches(record, change)
    local most = {--[[SCRUBBE_MEMBER_LIMITS_LUA]]}
    local count

    if change.limits then
        change.limits, count = merge_members(record.limits, change.limits)

        if count > most.overrides then
            return 'too_many_overrides'
        end
    end

    if change.meta then
        local size = 0

        change.meta, count = merge_members(record.meta, change.meta)

        for name, value in pairs(count > 0 and cjson.decode(change.meta) or {}) do
            size = size + #name + #value
        end

        if count > most.meta_names or size > most.meta_size then
            return 'too_much_meta'
        end
    end

    return nil
end
