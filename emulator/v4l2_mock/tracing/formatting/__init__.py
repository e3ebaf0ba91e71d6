"""The text form of a trace's records."""
