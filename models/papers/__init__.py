"""Each paper's model in plain PyMC, to read and copy. They use nothing from raylife."""
