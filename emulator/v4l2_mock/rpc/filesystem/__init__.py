"""The control filesystem: a server's state and operations as files, in the manner of debugfs."""
