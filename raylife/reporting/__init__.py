"""Results for people: the terminal, plots and HTML. Nothing here decides anything."""
