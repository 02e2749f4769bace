"""A kind of model: a sequence of lifetimes whose law changes once."""
