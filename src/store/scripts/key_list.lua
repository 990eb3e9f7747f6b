-- Reads some of a user's keys: a bounded number of bytes, and one key more.
--
-- KEYS  user
-- ARGV  those bytes; "whole" to read all keys or none, or else "part";
--       the serials that are left, with spaces between; "" or "all" at first
--
-- Returns a status; after "ok", the serials that are left, then each key's
-- serial and packed parts. Where "whole" reads none, "all" is left.

--#include users
--#include keys

-- No key is shorter.
local KEY_SIZE_MIN = 80

local room, whole = tonumber(ARGV[1]), ARGV[2] == 'whole'

if not read_identity(KEYS[1]) then
    return 'no_user'
end

local serials = ARGV[3]

if serials == '' or serials == 'all' then
    local all = key_serials(KEYS[1])

    if whole and #all * KEY_SIZE_MIN > room then
        return {'ok', 'all'}
    end

    -- So that the same keys come in the same parts from any server.
    table.sort(all)
    serials = table.concat(all, ' ')
end

local reply = {'ok', ''}

for start, serial in string.gmatch(serials, '()(%w+)') do
    if room <= 0 then
        reply[2] = string.sub(serials, start)
        break
    end

    local key = redis.call('HGET', KEYS[1], 'key:' .. serial)

    if key then
        reply[#reply + 1] = serial .. '\t' .. key
        room = room - #key
    end
end

return whole and room <= 0 and {'ok', 'all'} or reply
