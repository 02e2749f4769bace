"""Censored lifetimes at the front door."""
