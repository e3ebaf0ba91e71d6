"""`v4l2-mock sweep`: running a command down the error paths that its calls have."""
