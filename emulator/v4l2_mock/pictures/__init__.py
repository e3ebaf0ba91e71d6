"""Frames as bytes: painting them in any format, and checking those that a program saved."""
