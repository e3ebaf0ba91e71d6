"""Compressed formats: making, parsing and replaying JPEG, H.264 and HEVC."""
