"""When a frame rate is so low that it was probably written as an interval, or the reverse."""

DOUBTFUL_SECONDS = 5  # a frame this seldom is more likely a mistake than meant, unless its figure has a unit
