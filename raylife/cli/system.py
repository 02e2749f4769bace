"""``raylife system``."""

from typing import Annotated

from typer import Argument, Exit, Option

from raylife.cli.options import repeatable
from raylife.cli.output import caution, progress, require_outputs, show, show_json, typed_command
from raylife.inference.core.errors import InputError


def system(
    diagram: Annotated[
        str, Argument(metavar="DIAGRAM", help="Parts by name, in series, parallel and k-of-n.")
    ],
    part: Annotated[
        list[str] | None, repeatable("NAME=FILE.nc|SPEC", "A saved fit, or a known law.")
    ] = None,
    given: Annotated[
        list[str] | None,
        repeatable("NAME:COLUMN=VALUE,...", "A part's conditions, in place of its fit's."),
    ] = None,
    system_unit: Annotated[
        str | None, Option("--unit", metavar="UNIT", help="Of time, for the system and known laws.")
    ] = None,
    *,
    loss: list[str] | None,
    of: list[str] | None,
    predict: list[str] | None,
    at: list[float] | None,
    require: list[str] | None,
    decide: list[str] | None,
    interval: str,
    method: str,
    level: float,
    seed: int | None,
    draws: int | None,
    chains: int,
    details: bool,
    json: bool,
    csv: str | None,
    report: str | None,
    xlsx: str | None,
    save: str | None,
) -> None:
    """Find the life of a system from its parts, which part ends it, and what to test next.

    \b
    raylife system "series(pump, parallel(fan, fan))" --part pump=pump.nc \\
        --part "fan=exponential(rate=1e-5)" --require "reliability(t=500) >= 0.9"
    """
    from raylife.api.combining import combined
    from raylife.api.job import new_seed
    from raylife.cli.files import Files
    from raylife.files import require_harmless
    from raylife.fits.record import as_json
    from raylife.inference.mcmc.settings import Sampling
    from raylife.inference.questions.request import Request

    require_outputs(xlsx)
    if at and not predict:
        raise InputError(
            '--at evaluates a prediction; add --predict, or use --of "reliability(t=...)"'
        )
    parts = _by_name("part", part, "=", "pump=pump.nc")
    conditions = _by_name("given", given, ":", "pump:temp_C=40")
    files, sampling = Files(save, csv, report, xlsx=xlsx), Sampling(new_seed(seed), draws, chains)
    for source in parts.values() or [None]:
        require_harmless(files, source)
    request = Request(of, loss, predict, level, at, None, require, decide, None, interval)
    command = typed_command(None if seed is not None else sampling.seed)
    with progress("combining"):
        fit = combined(diagram, parts, conditions, system_unit, request, method, sampling)
        fit.origin["command"] = command
        record = as_json(fit) if json else {"verdict": fit.verdict}
    try:
        if json:
            show_json(record)
        else:
            show(fit.blocks(details))
    finally:  # the files do not depend on the screen
        files.write(fit)
    caution((x.message for x in fit.warnings), shown=not json)
    raise Exit(int(fit.verdict == "disagrees"))


def _by_name(flag: str, typed: list[str] | None, mark: str, example: str) -> dict[str, str]:
    from raylife.models.systems.diagram import NAME

    found: dict[str, str] = {}
    for text in typed or ():
        name, _, value = (x.strip() for x in text.partition(mark))
        if not (NAME.fullmatch(name) and value):
            raise InputError(
                f"cannot read --{flag} {text!r}; begin with the part's name in the diagram, as in "
                f"--{flag} {example}"
            )
        if name in found:
            raise InputError(f"--{flag} is given twice for {name}; keep one")
        found[name] = value
    return found
