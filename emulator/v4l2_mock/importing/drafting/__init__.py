"""From facts to a profile."""
