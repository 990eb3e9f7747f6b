-- A user's "identity" field starts with the format of all that user's data.
local FORMAT = '1'

-- How the identity of an active user starts.
local ACTIVE = '1\t1\t'

---@param identity string
local function require_known_format(identity)
    local format = string.match(identity, '^[^\t]*')

    if format ~= FORMAT then
        error('a user is stored in format ' .. string.sub(format, 1, 8)
              .. ', but this release reads format ' .. FORMAT
              .. ': upgrade the scrubbe module', 0)
    end
end
