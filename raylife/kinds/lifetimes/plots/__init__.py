"""The plots of life data."""
