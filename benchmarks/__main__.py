"""Prints the table of ratios, or runs the parts named on the command line."""

import compileall
import logging
import warnings
from pathlib import Path

import raylife as rl
from benchmarks import ordinary, scale, speed
from benchmarks.measure import Scoreboard

# An installed package has its bytecode, as the peers do, and a checkout may not.
for package in ("raylife", "models", "inference"):
    compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
logging.disable(logging.WARNING)
warnings.simplefilter("ignore", rl.FitWarning)
Scoreboard().run(*speed.PARTS, *ordinary.PARTS, extras=scale.PARTS)
