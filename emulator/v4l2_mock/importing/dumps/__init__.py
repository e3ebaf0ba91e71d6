"""From the pasted output of v4l2-ctl and media-ctl to facts."""
