"""Tables for a paper, in LaTeX and Markdown."""
