"""Faults planted in the source, which the verdicts of ordinary fits must expose."""
