"""Repairable systems at the front door."""
