"""Files and data in one line each: " / " ends a line, and 50+x3 is three units running at 50."""

import io
from collections import Counter

import numpy as np
import pytest

import raylife as rl


def stream(file):
    return io.StringIO(file.replace(" / ", "\n") + "\n") if isinstance(file, str) else file


def reading(file, **options):
    return rl.read(stream(file), quiet=True, **options)


def tally(data):
    units = Counter()
    for lower, upper, count in zip(*data.rows[:3], strict=True):
        end = "" if lower == upper else "+" if upper == np.inf else f"~{upper:.10g}"
        units[f"{lower:.10g}{end}"] += int(count)
    return units


def units(text):
    found = Counter()
    for word in text.split():
        time, _, count = word.partition("x")
        found[time] += int(count or 1)
    return found


def offered(file, **options):
    """What each choice reads, by its flags."""
    content = stream(file).read() if isinstance(file, str) else file
    source = content.encode() if isinstance(content, str) else content
    with pytest.raises(rl.InputError) as refusal:
        reading(source, **options)
    return {
        " ".join(x.flags): tally(reading(source, **options | x.options))
        for x in refusal.value.choices
    }
