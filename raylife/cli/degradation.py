"""``raylife degradation``."""

from typing import cast

from raylife.cli.fit import fit
from raylife.cli.options import Command


def degradation(**arguments: object) -> None:
    """Find life before anything has failed, from measurements of wear.

    \b
    raylife degradation wear.csv --id unit --time hours --measure depth --fails-at 8
    """
    from raylife.api.degrading import require_level

    require_level(arguments["data"], arguments["fails_at"])
    is_update = any(x.endswith(".nc") for x in cast(list[str], arguments["prior"] or []))
    cast(Command, fit)(
        **arguments | {"model": arguments["model"] or (None if is_update else "path")}
    )
