"""`v4l2-mock sweep`: running a command down every error path that its calls have."""
