"""Long measurements, each run as ``python -m benchmarks.NAME`` on an otherwise idle machine."""

import os

# The parts print their own results, among which lines of progress would be lost.
os.environ.setdefault("RAYLIFE_PROGRESS", "0")
