"""Profiles from real devices. A dump or a live device gives facts, and the facts are drafted as a profile."""
