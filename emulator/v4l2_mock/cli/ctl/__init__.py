"""`v4l2-mock ctl`: watching and steering a server that runs."""
