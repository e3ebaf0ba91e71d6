"""Processes, sockets and folders on the machine. Commands import these early, so none imports the driver."""
