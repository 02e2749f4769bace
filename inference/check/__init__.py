"""Holds the two routes against each other, and what they share against identities."""
