"""What people and programs use: the command line, Python, pytest and the importers."""
