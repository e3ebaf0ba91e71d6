"""Fault rules: the one layer between the server and the driver."""
