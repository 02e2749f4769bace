"""Route two: chains on the PyMC model, and the ArviZ layer over their draws."""
