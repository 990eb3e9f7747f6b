-- From lease_times.h.
local TERM_MAX, MARGIN, LATE_RETURN = unpack({--[[SCRUBBE_LEASE_TIMES_LUA]]})

-- A time further ahead than this is from before Redis's clock was set back.
local FURTHEST = TERM_MAX + 2 * MARGIN
