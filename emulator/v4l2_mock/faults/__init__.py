"""Fault rules: their language, and the one layer between the server and the driver that applies them."""
