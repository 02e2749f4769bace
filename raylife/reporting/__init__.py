"""Results for people: words, tables, the terminal and HTML. Nothing here fits or decides."""
