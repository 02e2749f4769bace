"""``raylife repairs``."""

from typing import Annotated, cast

from raylife.cli.fit import fit
from raylife.cli.options import Command, flag


def repairs(
    repair: Annotated[str | None, flag("repair")] = None,
    **arguments: object,
) -> None:
    """Find the MTBF of systems that are repaired, from a log of their repairs.

    \b
    raylife repairs log.csv --id engine --require "MTBF >= 300"
    """
    from raylife.models.repairs.specification import as_process

    if repair:
        arguments["model"] = str(as_process(str(arguments["model"] or "weibull"), repair))
    cast(Command, fit)(**arguments | {"repair_log": True})
