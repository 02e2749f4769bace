"""``raylife fit``, and the commands that take the same data or its result."""

import re
import shlex
import sys
from collections import defaultdict
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Argument, Context, Exit, Option

from raylife.cli import contrast
from raylife.cli.options import Data, Json, Report, Seed, reads_data, repeatable
from raylife.cli.output import caution, progress, show, show_json, warn

if TYPE_CHECKING:
    from raylife.api.fitting import Fit
    from raylife.models.data.life_data import LifeData
    from raylife.reading import Options


@reads_data
def fit(
    context: Context,
    data: Data,
    model: Annotated[
        str | None, Option(metavar="SPEC", help="weibull, lognormal, ...; rayleigh by default.")
    ] = None,
    prior: Annotated[list[str] | None, repeatable("[NAME=]SPEC", "A prior.")] = None,
    effect: Annotated[
        list[str] | None, repeatable("COLUMN=EFFECT", "How a column changes life.")
    ] = None,
    given: Annotated[
        list[str] | None, repeatable("COLUMN=VALUE,...", "Where life figures are wanted.")
    ] = None,
    loss: Annotated[list[str] | None, repeatable("SPEC", "A loss; squared by default.")] = None,
    of: Annotated[
        list[str] | None, repeatable("SPEC", "A figure, such as 'reliability(t=1000)'.")
    ] = None,
    predict: Annotated[list[str] | None, repeatable("SPEC", "A prediction.")] = None,
    at: Annotated[list[float] | None, repeatable("X", "Evaluate each prediction here.")] = None,
    require: Annotated[
        list[str] | None, repeatable("'X >= VALUE'", "How probable it is that this is met.")
    ] = None,
    decide: Annotated[
        list[str] | None, repeatable("SPEC", "'replace(planned=1, failure=10)', by their costs.")
    ] = None,
    also: Annotated[
        list[str] | None, repeatable("mle|lindley|tierney-kadane", "Another estimator.")
    ] = None,
    interval: Annotated[
        str, Option(metavar="equal-tailed|hpd", help="hpd adds the highest-density interval.")
    ] = "equal-tailed",
    method: Annotated[str, Option(metavar="both|exact|mcmc", help="The routes to run.")] = "both",
    level: Annotated[float, Option(metavar="P", help="Of intervals and bounds.")] = 0.95,
    seed: Seed = None,
    draws: Annotated[int | None, Option(metavar="N", help="Draws in each chain.")] = None,
    chains: Annotated[int, Option(metavar="N", help="The number of chains.")] = 4,
    sampler: Annotated[
        str,
        Option(metavar="auto|metropolis|nuts", help="auto is Metropolis while that is efficient."),
    ] = "auto",
    details: Annotated[bool, Option("--details", help="Show each number by both routes.")] = False,
    json: Json = False,
    csv: Annotated[str | None, Option(metavar="FILE.csv", help="Write the table.")] = None,
    report: Report = None,
    save: Annotated[str | None, Option(metavar="FILE.nc", help="Save the fit.")] = None,
    by: Annotated[list[str] | None, repeatable("COLUMN", "Fit each group apart.")] = None,
    **reading: "Unpack[Options]",
) -> None:
    """Find life figures, whether a requirement is met, and when to replace.

    \b
    raylife fit pumps.xlsx --model weibull --require "reliability(t=1000) >= 0.9"
    """
    from raylife.api import fitting
    from raylife.files import require_harmless
    from raylife.inference.check.routes import checked_method
    from raylife.inference.check.verdicts import overall
    from raylife.inference.core.errors import InputError
    from raylife.inference.mcmc.settings import Sampling
    from raylife.models.effects.regression import effect_pairs, with_effects
    from raylife.models.structure import Structure
    from raylife.reading import read_groups
    from raylife.records.contrast import group_warnings, require_few
    from raylife.records.request import Request
    from raylife.reporting.summary import group_listing

    # A contrast takes every flag of a fit, and differs only in what it makes of the groups.
    is_contrast = context.info_name == "contrast"
    if is_contrast and not by:
        require_few(1)
    chosen, effects = Structure.parse(model or "rayleigh"), effect_pairs(effect)
    columns = list(dict(effects))
    outputs = {"csv": csv, "report": report, "save": save}
    require_harmless(outputs.values(), data)
    if at and not predict:
        raise InputError(
            "--at evaluates a prediction; add --predict, or use --of 'reliability(t=...)'"
        )
    request = Request(of, loss, predict, level, at, given, require, decide, also, interval)
    sampling = Sampling(fitting.new_seed(seed), draws, chains, sampler)
    if not (
        columns or reading.get("mode")
    ):  # so that a bad flag is not blamed on each group in turn
        request.check(chosen.with_priors(prior))
    checked_method(method)
    with progress("reading"):
        groups = read_groups(data, by or (), columns=columns, quiet=True, **reading)
    if is_contrast:
        require_few(len(groups))
        outputs |= {"csv": None, "report": None}
    files = {
        label: {k: v and (_for_group(v, position, label) if by else v) for k, v in outputs.items()}
        for position, label in enumerate(groups, 1)
    }
    require_harmless((path for paths in files.values() for path in paths.values()), data)
    records, errors, fits = [], [], {}
    twins: dict[bytes, count[int]] = defaultdict(count)
    for position, (label, group) in enumerate(groups.items(), 1):
        try:
            if isinstance(group, InputError):
                raise group
            _tell(group, json)
            own = replace(sampling, twin=next(twins[b"".join(x.tobytes() for x in group.rows)]))
            with progress("fitting"):
                own_model = with_effects(chosen, effects, group).with_priors(prior)
                result = fitting.Fit.of(own_model, group, method, own, request)
                record = _record(result)
                _ = json or is_contrast or result.bounds  # the terminal's own rows
        except InputError as error:
            errors.append(error)
            records.append({"group": label, "error": str(error)})
            if len(groups) > 1:
                warn(f"warning: {label} was not fitted: {error}")
            continue
        records.append({"group": label} | record if by else record)
        fits[label] = result
        result.origin["command"] = _command(result.seed if seed is None else None)
        result.origin["default_model"] = model is None
        try:
            if not (json or is_contrast):
                show(result.blocks(details), gap=position > 1)
        finally:  # the files do not depend on the screen
            _write(result, **files[label])
    if len(errors) == len(groups):
        raise errors[0] if len(errors) == 1 else InputError("no group could be fitted")
    if is_contrast:
        return contrast.conclude(fits, by or (), records if json else None, details, csv, report)
    shown = (
        row for x in fits.values() for row in (*x.answers, *x.breaches, *(() if json else x.bounds))
    )
    verdict, cautions = overall(row.verdict for row in shown), group_warnings(fits)
    if json:
        whole = {"groups": records, "warnings": list(map(asdict, cautions)), "verdict": verdict}
        show_json(whole if by else records[0])
    elif by:
        show([group_listing({label: fits.get(label) for label in groups})], gap=True)
    # Under --by, an early group's warnings have scrolled away.
    caution((x.message for x in cautions), shown=not (json or by))
    raise Exit(int(verdict == "disagrees"))


def _tell(data: "LifeData", json: bool) -> None:
    """The tables say how the data were read, but JSON has none."""
    if json:
        warn(f"{data.source}\n{data}")


def _for_group(path: str, position: int, label: str) -> str:
    slug = re.sub(r"[^\w.]+", "-", label)[:60].strip("-.")
    return str(Path(path).with_stem(f"{Path(path).stem}-{position}-{slug}"))


def _command(chosen_seed: int | None) -> str:
    seed = [] if chosen_seed is None else ["--seed", str(chosen_seed)]
    return shlex.join(["raylife", *sys.argv[1:], *seed])


def _write(result: "Fit", csv: str | None, report: str | None, save: str | None) -> None:
    for path, write in ((save, result.save), (csv, result.results.to_csv), (report, result.report)):
        if path:
            with progress("writing"):
                write(path)
            warn(f"wrote {path}")


def _record(result: "Fit") -> dict[str, Any]:
    from raylife.records.wording import credible_sets

    return {
        "data": result.data.summary(),
        "read": result.data.source,
        "model": str(result.model),
        "effects": {column: str(effect) for column, effect in result.model.effects.items()},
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
        **(
            {"approximations": [*map(asdict, result.approximations)]} if result.request.also else {}
        ),
        **({"goodness": asdict(result.goodness)} if result.goodness else {}),
        "verdict": result.verdict,
    }


def report(
    saved: Annotated[str, Argument(metavar="FILE.nc", help="A fit written by --save.")],
    out: Annotated[str, Option(metavar="FILE.html", help="Where to write the report.")],
) -> None:
    """Write the report of a saved fit."""
    from raylife.api.fitting import load
    from raylife.files import require_harmless

    require_harmless([out], saved)
    _write(load(saved), None, out, None)


@reads_data
def compare(
    data: Data,
    model: Annotated[
        list[str] | None, repeatable("SPEC", "A rival; every family by default.")
    ] = None,
    effect: Annotated[
        list[str] | None,
        repeatable("COLUMN=EFFECT", "An effect; several for one column are rivals."),
    ] = None,
    seed: Seed = None,
    json: Json = False,
    **reading: "Unpack[Options]",
) -> None:
    """Rank models by how well they predict each unit from the others (PSIS-LOO)."""
    from raylife.api import comparing
    from raylife.models.effects.regression import effect_pairs
    from raylife.reading import read

    with progress("reading"):
        life = read(data, columns=list(dict(effect_pairs(effect))), quiet=True, **reading)
    _tell(life, json)
    with progress("fitting") as advance:
        result = comparing.compare(life, model, effects=effect, seed=seed, progress=advance)
    caution(result.cautions, shown=not json)
    if json:
        summary = {
            "conclusion": result.conclusion,
            "cautions": result.cautions,
            "seed": result.seed,
        }
        show_json({"data": life.summary(), "models": result.to_records()} | summary)
    else:
        show(result.blocks())
