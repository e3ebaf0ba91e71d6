"""`v4l2-mock run`: private devices for one command."""
