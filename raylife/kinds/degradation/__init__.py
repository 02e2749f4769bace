"""Measurements of wear at the front door."""
