-- Creates a user whose email and imported keys, if any, have been claimed.
--
-- KEYS  user, sessions, the claim's fence, the user's retired hashes
-- ARGV  the user's lifetime in seconds, or 0 for good;
--       a line for each key, with its serial, a tab and its packed parts;
--       a line for each imported key, with spaces between its hash, its entry in
--       the key index, and 1 if it is retired or else 0;
--       then the name and the value of each field
--
-- Returns a status.

--#include imported

-- This comes first: the claim that won may have made this very user.
if redis.call('EXISTS', KEYS[3]) == 1 then
    return 'email_taken'
end

if read_identity(KEYS[1]) then
    return 'id_taken'
end

local fields = given_fields(4)
local identity = {FIRST_FORMAT}
local changes_format = fields.type or fields.unverified_import == '1'
    or ARGV[3] ~= '' or fields.limits ~= '' or fields.meta ~= ''

redis.call('HSET', KEYS[1], unpack(apply_fields(identity, fields)))

-- An earlier user with this id may have left the mark of a lease, which expires.
if ARGV[1] ~= '0' then
    redis.call('EXPIRE', KEYS[1], ARGV[1])
else
    redis.call('PERSIST', KEYS[1])
end

-- A pattern would take many times as long over megabytes of keys.
local keys, start = ARGV[2], 1

while start < #keys do
    local tab = string.find(keys, '\t', start, true)
    local stop = string.find(keys, '\n', tab, true) or #keys + 1

    changes_format = write_key(KEYS[1], string.sub(keys, start, tab - 1),
                               string.sub(keys, tab + 1, stop - 1)) or changes_format
    start = stop + 1
end

for hash, entry, retired in string.gmatch(ARGV[3], '(%S+) (%S+) (%d)') do
    redis.call('HSET', KEYS[1], IMPORTED .. hash, entry)

    if retired == '1' then
        redis.call('HSET', KEYS[4], hash, '1')
    end
end

if changes_format then
    settle_format(KEYS[1], identity)
end

-- No session of an earlier user with this id may come back to life.
redis.call('DEL', KEYS[2])

return 'ok'
