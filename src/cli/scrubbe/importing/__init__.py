"""Turns the records of a file into rows, and sends those to the gateway."""
