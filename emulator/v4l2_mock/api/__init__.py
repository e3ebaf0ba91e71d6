"""The Python API and the pytest fixture. The server is another process, so that the test's own can be its client."""
