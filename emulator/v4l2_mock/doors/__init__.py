"""The ways in which a program's calls reach the server."""
