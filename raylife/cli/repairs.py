"""``raylife repairs``."""

from typing import cast

from raylife.cli.fit import fit
from raylife.cli.options import Command


def repairs(**arguments: object) -> None:
    """Find the MTBF of systems that are repaired, from a log of their repairs.

    \b
    raylife repairs log.csv --id engine --require "MTBF >= 300"
    """
    cast(Command, fit)(**arguments | {"repair_log": True})
