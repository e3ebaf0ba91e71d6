"""Checking the frames that a program saved: `v4l2-mock frames` and `check_frames`."""
