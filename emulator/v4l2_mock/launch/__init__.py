"""Putting a whole server together, in this process or in another."""
