-- For a session that has ended already: it only lets revocation.lua look at the user.
--
-- KEYS  user
--
-- Returns "ok".

return 'ok'
