"""The pytest plugin, which provides the `v4l2_mock` fixture."""
