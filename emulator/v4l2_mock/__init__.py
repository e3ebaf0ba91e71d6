"""Emulated V4L2 devices for testing video applications without hardware."""
