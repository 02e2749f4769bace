"""Routes that need no sampling: closed forms and quadrature. Nothing here imports PyMC."""
