-- A packed value has tabs between its parts. `places` gives each part's name and
-- its place, from 1; a name with place 0 is not in this value.

-- The record has each part under its place and under its name.
---@param packed string
---@param places table<string, integer>
---@return table<string|integer, string>
local function unpack_record(packed, places)
    local record = {}

    for part in string.gmatch(packed .. '\t', '([^\t]*)\t') do
        record[#record + 1] = part
    end

    for name, place in pairs(places) do
        record[name] = place > 0 and (record[place] or '') or nil
    end

    return record
end

-- Parts after those of the first format are left off the end while they are empty
-- or false, so that a record which uses none of them has that format.
---@param record table<string|integer, string>
---@param places table<string, integer>
---@param first_format_parts integer
---@return string
local function pack_record(record, places, first_format_parts)
    local last = first_format_parts

    for name, place in pairs(places) do
        if place > 0 then
            record[place] = record[name] or ''
        end

        if place > last and record[place] ~= '' and record[place] ~= '0' then
            last = place
        end
    end

    return table.concat(record, '\t', 1, last)
end

-- Reads ARGV, from that argument on, as names and values.
---@param first integer
---@return table<string, string>
local function given_fields(first)
    local fields = {}

    for i = first, #ARGV - 1, 2 do
        fields[ARGV[i]] = ARGV[i + 1]
    end

    return fields
end
