"""Profiles from real devices.

`dumps` reads pasted output and `live` asks a device. Both give `facts`, from which `drafting` writes a profile.
"""
