"""The scrubbe command: a client of the admin API."""
