"""``raylife plan``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from raylife.cli.options import Json, Report, Seed, Xlsx, flag, repeatable
from raylife.cli.output import (
    caution,
    progress,
    require_outputs,
    show,
    show_json,
    warn,
    write_workbook,
    written,
)
from raylife.inference.core.errors import InputError


def plan(
    requirement: Annotated[str, Argument(metavar="REQUIREMENT", help="What the test must show.")],
    model: Annotated[str | None, Option(metavar="SPEC", help="rayleigh by default.")] = None,
    confidence: Annotated[float, flag("confidence")] = 0.9,
    units: Annotated[int | None, flag("units")] = None,
    duration: Annotated[float | None, flag("duration")] = None,
    failures: Annotated[int, flag("failures")] = 0,
    prior: Annotated[
        list[str] | None, repeatable("[NAME=]SPEC|FILE.nc", "A prior, or a saved fit.")
    ] = None,
    given: Annotated[
        str | None, Option(metavar="COLUMN=VALUE,...", help="The conditions, for a saved fit.")
    ] = None,
    method: Annotated[str, Option(metavar="both|exact", help="both simulates tests too.")] = "both",
    seed: Seed = None,
    json: Json = False,
    report: Report = None,
    xlsx: Xlsx = None,
    repaired: Annotated[bool, flag("repaired")] = False,
) -> None:
    """Size a test that shows a requirement to be met.

    \b
    raylife plan "reliability(t=1000) >= 0.9" --model "weibull(shape=2)" --units 10
    """
    from raylife.api import loading, planning

    saved = [x for x in prior or () if x.endswith(".nc") or ("." in x and Path(x[:200]).is_file())]
    if saved and len(prior or ()) > 1:
        raise InputError(f"{saved[0]} is the prior of every parameter; give no other --prior")
    require_outputs(xlsx, report, source=saved[0] if saved else None)
    with progress("planning"):
        result = planning.plan(
            requirement,
            model,
            loading.load(saved[0]) if saved else prior,
            confidence=confidence,
            units=units,
            duration=duration,
            failures=failures,
            given=given,
            method=method,
            seed=seed,
            repaired=repaired,
        )
    if not (model or saved):
        warn("warning: no model was named, and rayleigh assumes a Weibull shape of 2")
    try:
        if json:
            keys = ("units", "duration", "failures", "confidence", "assurance", "seed", "verdict")
            record = {key: getattr(result, key) for key in keys}
            if result.assurance is None:
                del record["assurance"]
            record |= {"requirement": requirement, "model": str(result.planner.spec)}
            record["repaired"] = result.repaired
            record["basis"] = "confidence" if result.is_founded else "posterior"
            cautions = list(map(asdict, result.warnings))
            show_json(record | {"results": result.results.to_records(), "warnings": cautions})
        else:
            show(result.blocks())
    finally:
        written(report, result.report)
        write_workbook(xlsx, result.sheets)
    caution((x.message for x in result.warnings), shown=not json)
    raise Exit(int(result.verdict == "disagrees"))
