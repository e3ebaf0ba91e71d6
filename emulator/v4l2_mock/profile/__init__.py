"""Profiles: from YAML text to checked descriptions of devices."""
