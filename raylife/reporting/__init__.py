"""Results for people: words, tables, the terminal and HTML. Nothing here fits or decides."""

# Importing it shows the progress of long work.
from raylife.reporting import progress as progress
