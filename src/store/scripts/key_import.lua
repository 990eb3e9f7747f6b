-- Stores an imported key whose hash has been claimed.
--
-- KEYS  user, their retired hashes, the claim's fence
-- ARGV  serial, the packed key, the most keys that a user may have, the key's
--       hash, its entry in the key index
--
-- Returns a status; after "key_taken", the entry that the user has for it.

--#include imported

if redis.call('EXISTS', KEYS[3]) == 1 then
    return 'user_changed'
end

local identity = read_identity(KEYS[1])

if not identity then
    return 'no_user'
end

-- The claim would have met these, unless Redis has lost the index's entry.
local refusal = refuse_import(KEYS[1], KEYS[2], ARGV[4])

if refusal then
    return refusal
end

if #key_serials(KEYS[1]) >= tonumber(ARGV[3]) then
    return 'too_many_keys'
end

write_key(KEYS[1], ARGV[1], ARGV[2])
redis.call('HSET', KEYS[1], IMPORTED .. ARGV[4], ARGV[5])
settle_format(KEYS[1], identity)

if is_retired(unpack_key(ARGV[2])) then
    redis.call('HSET', KEYS[2], ARGV[4], '1')
end

return 'ok'
