"""What frames show: the colour bars, noise, black, a user's files, or what an output node was sent."""
