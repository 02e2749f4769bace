"""Systems at the front door: their parts, words, diagram, report and saved form."""
