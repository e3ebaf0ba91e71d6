"""Timings, intervals, sizes and pixel layouts, as pure functions."""
