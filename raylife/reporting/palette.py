"""The colours of every plot."""

COLOURS = ("#1f5f9f", "#d1701c", "#2a8a62", "#8a4fa8", "#b23a48", "#7a6a3a", "#3aa0b5")
INK, GREY, RED = "#1c2530", "#8a949e", "#d0021b"


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]
