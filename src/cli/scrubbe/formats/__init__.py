"""File formats, which say where records begin and end, not what they mean."""
