-- Runs another script, which may take something from the user at KEYS[1]; see
-- SCRUBBE_REVOKING_SCRIPT. That script returns false after its reply where it has
-- only read or given something. No refusal is leased, so that needs no wait.
--
-- Returns the milliseconds for which the user's leases may run on, or -1 after such a
-- false; and that script's reply.

--#include clock
--#include lease_times

local change = ...
local reply, revokes = change()
local mark = revokes ~= false and redis.call('HGET', KEYS[1], 'leased')

if not mark then
    return {revokes == false and -1 or 0, reply}
end

return {math.max(math.min(mark - redis_clock(), FURTHEST - MARGIN), 0), reply}
