"""`v4l2-mock sweep`: its options and output. The sweeping itself is in v4l2_mock.sweep."""
