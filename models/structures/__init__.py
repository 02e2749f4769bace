"""How lifetime laws make a data set."""
