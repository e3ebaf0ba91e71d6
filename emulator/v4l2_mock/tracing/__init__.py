"""The trace of calls: recording, decoding, keeping, formatting and auditing it."""
