"""``raylife fit``, and the commands that take the same data or its result."""

import os
import re
import shlex
import sys
from collections import defaultdict
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from raylife.cli.options import Data, Json, Report, Seed, reads_data, repeatable
from raylife.cli.output import caution, progress, show, show_json, warn

if TYPE_CHECKING:
    from raylife.api.fitting import Fit


@reads_data
def fit(
    data: Data,
    model: Annotated[str, Option(metavar="SPEC", help="The model; see raylife list.")] = "rayleigh",
    prior: Annotated[list[str] | None, repeatable("[NAME=]SPEC", "A prior.")] = None,
    loss: Annotated[list[str] | None, repeatable("SPEC", "A loss; squared by default.")] = None,
    of: Annotated[list[str] | None, repeatable("SPEC", "A parameter or a quantity.")] = None,
    predict: Annotated[list[str] | None, repeatable("SPEC", "A prediction.")] = None,
    at: Annotated[list[float] | None, repeatable("X", "Evaluate each prediction here.")] = None,
    method: Annotated[str, Option(metavar="both|exact|mcmc", help="The routes to run.")] = "both",
    level: Annotated[float, Option(metavar="P", help="The level of the intervals.")] = 0.95,
    seed: Seed = None,
    draws: Annotated[int | None, Option(metavar="N", help="Draws in each chain.")] = None,
    chains: Annotated[int, Option(metavar="N", help="The number of chains.")] = 4,
    sampler: Annotated[
        str, Option(metavar="metropolis|nuts", help="NUTS runs through pm.sample, and is slower.")
    ] = "metropolis",
    json: Json = False,
    csv: Annotated[str | None, Option(metavar="FILE.csv", help="Write the table.")] = None,
    report: Report = None,
    save: Annotated[str | None, Option(metavar="FILE.nc", help="Save the fit.")] = None,
    by: Annotated[list[str] | None, repeatable("COLUMN", "Fit each group apart.")] = None,
    **reading: Any,
) -> None:
    """Fit a model by MCMC and exactly, and check each number."""
    from raylife.api import fitting
    from raylife.inference.check.routes import checked_method
    from raylife.inference.check.verdicts import overall
    from raylife.inference.mcmc.settings import Sampling
    from raylife.models.errors import InputError
    from raylife.models.structure import Structure
    from raylife.reading import read_groups
    from raylife.records.fit import Request

    chosen = Structure.parse(model).with_priors(prior)
    outputs = {"csv": csv, "report": report, "save": save}
    _require_safe(data, *outputs.values())
    if at and not predict:
        raise InputError(
            "--at evaluates a prediction; add --predict, or use --of 'reliability(t=...)'"
        )
    request = Request(of, loss, predict, level, at)
    sampling = Sampling(fitting.new_seed(seed), draws, chains, sampler)
    request.check(chosen)  # so that a bad flag is not blamed on each group in turn
    checked_method(method)
    groups = read_groups(data, by or (), quiet=not json, **reading)
    records, errors, cautions = [], [], []
    twins: dict[bytes, count[int]] = defaultdict(count)
    for position, (label, group) in enumerate(groups.items(), 1):
        try:
            if isinstance(group, InputError):
                raise group
            own = replace(sampling, twin=next(twins[b"".join(x.tobytes() for x in group.rows)]))
            with progress("fitting"):
                result = fitting.Fit.of(chosen, group, method, own, request)
                record = _record(result)
        except InputError as error:
            errors.append(error)
            records.append({"group": label, "error": str(error)})
            if len(groups) > 1:
                warn(f"warning: {label} was not fitted: {error}")
            continue
        records.append({"group": label} | record if by else record)
        cautions += [
            replace(x, message=f"{label}: " * bool(label) + x.message) for x in result.warnings
        ]
        if not json:
            print(end="\n" * (position > 1))
            show(result.blocks())
        result.origin["command"] = _command(result.seed if seed is None else None)
        _write(
            result,
            **{k: v and (_for_group(v, position, label) if by else v) for k, v in outputs.items()},
        )
    if len(errors) == len(groups):
        raise errors[0] if len(errors) == 1 else InputError("no group could be fitted")
    verdict = overall(record["verdict"] for record in records if "verdict" in record)
    if json:
        whole = {"groups": records, "warnings": list(map(asdict, cautions)), "verdict": verdict}
        show_json(whole if by else records[0])
    # Under --by, an early group's warnings have scrolled away.
    caution((x.message for x in cautions), shown=not (json or by))
    raise Exit(int(verdict == "disagrees"))


def _require_safe(source: str, *outputs: str | None) -> None:
    from raylife.files import require_writable
    from raylife.models.errors import InputError

    taken = {os.path.realpath(os.path.expanduser(source))}
    for path in (path for path in outputs if path is not None):
        if (real := os.path.realpath(os.path.expanduser(path))) in taken:
            raise InputError(f"{path} is already the input or another output; choose another name")
        taken.add(real)
        require_writable(path)


def _for_group(path: str, position: int, label: str) -> str:
    slug = re.sub(r"[^\w.]+", "-", label)[:60].strip("-.")
    return str(Path(path).with_stem(f"{Path(path).stem}-{position}-{slug}"))


def _command(chosen_seed: int | None) -> str:
    seed = [] if chosen_seed is None else ["--seed", str(chosen_seed)]
    return shlex.join(["raylife", *sys.argv[1:], *seed])


def _write(result: "Fit", csv: str | None, report: str | None, save: str | None) -> None:
    for path, write in ((save, result.save), (csv, result.results.to_csv), (report, result.report)):
        if path:
            write(path)
            warn(f"wrote {path}")


def _record(result: "Fit") -> dict[str, Any]:
    from raylife.records.wording import credible_sets

    return {
        "data": result.data.summary(),
        "read": result.data.source,
        "model": str(result.model),
        "priors": {name: str(prior) for name, prior in result.model.priors.items()},
        "default_priors": result.defaults,
        "method": result.method,
        "level": result.request.level,
        "seed": None if result.method == "exact" else result.seed,
        "diagnostics": result.diagnostics or None,
        "adequacy": asdict(result.adequacy),
        "warnings": list(map(asdict, result.warnings)),
        "credible_sets": credible_sets(result.results.rows, result.request.level),
        "results": result.results.to_records(),
        "verdict": result.verdict,
    }


def report(
    saved: Annotated[str, Argument(metavar="FILE.nc", help="A fit written by --save.")],
    out: Annotated[str, Option(metavar="FILE.html", help="Where to write the report.")],
) -> None:
    """Write the report of a saved fit."""
    from raylife.api.fitting import load

    _require_safe(saved, out)
    with progress("drawing"):
        _write(load(saved), None, out, None)


@reads_data
def compare(
    data: Data,
    model: Annotated[
        list[str] | None, repeatable("SPEC", "A rival; every family by default.")
    ] = None,
    seed: Seed = None,
    json: Json = False,
    **reading: Any,
) -> None:
    """Rank models by how well they predict each unit from the others (PSIS-LOO)."""
    from raylife.api import comparing
    from raylife.reading import read

    life = read(data, quiet=not json, **reading)
    with progress("fitting") as advance:
        result = comparing.compare(life, model, seed=seed, progress=advance)
    caution(result.cautions, shown=not json)
    if json:
        summary = {
            "conclusion": result.conclusion,
            "cautions": result.cautions,
            "seed": result.seed,
        }
        show_json({"data": life.summary(), "models": list(map(asdict, result.models))} | summary)
    else:
        show(result.blocks())
