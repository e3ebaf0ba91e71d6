"""Watching and steering a running server: the operations, and the socket and filesystem that offer them."""
