"""From a real device to facts, by asking it."""
