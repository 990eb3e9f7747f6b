-- Reads what a search looks through.
--
-- KEYS  user...
-- ARGV  the type of account that is wanted, or "" for any; then the fields that
--       hold names
--
-- Returns a line for each user: their id, email and names, with tabs between the
-- three and spaces between the names. It is empty if they are gone, or of another
-- type.

--#include format

local SERVICE, PERSON = 'service', 'user'
local wanted = ARGV[1]

---@param user string
---@return string
local function line_of(user)
    -- Few are service accounts, and this rules out the rest in a third of the time.
    if wanted == SERVICE and redis.call('HGET', user, 'type') ~= SERVICE then
        return ''
    end

    local found = redis.call('HMGET', user, 'identity', 'type', unpack(ARGV, 2))
    local identity, names = found[1], ''

    if not identity or (wanted == PERSON and found[2] == SERVICE) then
        return ''
    end

    require_known_format(identity)

    for at = 3, #found do
        if found[at] and found[at] ~= '' then
            names = names == '' and found[at] or names .. ' ' .. found[at]
        end
    end

    return (string.match(identity, '^%d+\t%d\t([^\t]*\t[^\t]*\t)') or '') .. names
end

local lines = {}

for i, user in ipairs(KEYS) do
    lines[i] = line_of(user)
end

return lines
