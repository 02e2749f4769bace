"""The few types and numerical tools that both routes are written in."""
