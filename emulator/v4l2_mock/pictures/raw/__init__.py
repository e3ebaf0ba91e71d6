"""Uncompressed formats: their colours, how their samples are packed, their planes and their fields."""
