"""The server and its two doors."""
