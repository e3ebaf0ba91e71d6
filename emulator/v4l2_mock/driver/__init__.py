"""The V4L2 core and its devices. Nothing here does I/O or reads a clock."""
