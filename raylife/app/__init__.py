"""The page of ``raylife app``: a face on the jobs of the command line, with no statistics."""
