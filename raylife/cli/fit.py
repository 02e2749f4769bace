"""``raylife fit``, and ``raylife report``, which takes its result."""

from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Argument, Context, Exit, Option

from raylife.cli.options import DATA_HELP, Json, Report, Seed, Xlsx, flag, reads_data, repeatable
from raylife.cli.output import require_outputs, typed_command
from raylife.inference.core.errors import InputError

if TYPE_CHECKING:
    from raylife.kinds.lifetimes.reading import Options


_DATA_HELP = f"{DATA_HELP} A model whose every parameter is fixed needs none."
CONTRAST_HELP = """Say which group lives longer, by how much, and how surely.

\b
raylife contrast suppliers.csv --by supplier --model weibull --report suppliers.html
"""


@reads_data
def fit(
    context: Context,
    data: Annotated[str | None, Argument(metavar="DATA", help=_DATA_HELP)] = None,
    model: Annotated[str | None, flag("model")] = None,
    prior: Annotated[list[str] | None, flag("prior")] = None,
    effect: Annotated[
        list[str] | None, repeatable("COLUMN=EFFECT", "How a column changes life.")
    ] = None,
    given: Annotated[
        list[str] | None, repeatable("COLUMN=VALUE,...", "Where life figures are wanted.")
    ] = None,
    mission: Annotated[
        list[str] | None, repeatable("FILE", "A duty cycle under which life figures are wanted.")
    ] = None,
    loss: Annotated[list[str] | None, repeatable("SPEC", "A loss; squared by default.")] = None,
    of: Annotated[
        list[str] | None, repeatable("SPEC", 'A figure, such as "reliability(t=1000)".')
    ] = None,
    predict: Annotated[list[str] | None, repeatable("SPEC", "A prediction.")] = None,
    at: Annotated[list[float] | None, repeatable("X", "Evaluate each prediction here.")] = None,
    require: Annotated[
        list[str] | None, repeatable('"X >= VALUE"', "Whether this is shown, and how surely.")
    ] = None,
    decide: Annotated[
        list[str] | None, repeatable("SPEC", '"replace(planned=1, failure=10)", by their costs.')
    ] = None,
    also: Annotated[
        list[str] | None, repeatable("SPEC", "Another estimator, such as mle, map or bootstrap-t.")
    ] = None,
    interval: Annotated[
        str, Option(metavar="equal-tailed|hpd", help="hpd adds the highest-density interval.")
    ] = "equal-tailed",
    method: Annotated[str, flag("method")] = "both",
    level: Annotated[float, flag("level")] = 0.95,
    seed: Seed = None,
    draws: Annotated[int | None, Option(metavar="N", help="Draws in each chain.")] = None,
    chains: Annotated[int, Option(metavar="N", help="The number of chains.")] = 4,
    sampler: Annotated[
        str,
        Option(metavar="auto|metropolis|nuts|pymc", help="pymc is pm.sample itself."),
    ] = "auto",
    details: Annotated[bool, Option("--details", help="Show each number by both routes.")] = False,
    json: Json = False,
    csv: Annotated[str | None, Option(metavar="FILE.csv", help="Write the table.")] = None,
    per_unit: Annotated[
        str | None,
        Option(metavar="FILE.csv", help="Write each running unit's chance of failing (--predict)."),
    ] = None,
    report: Report = None,
    xlsx: Xlsx = None,
    save: Annotated[str | None, Option(metavar="FILE.nc", help="Save the fit.")] = None,
    by: Annotated[list[str] | None, flag("by")] = None,
    out: Annotated[
        str | None,
        Option(metavar="DIR", help="Keep the groups of --by here, and resume from them."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Fit the groups of --by on this Dask cluster.")
    ] = None,
    **reading: "Unpack[Options]",
) -> None:
    """Find life figures, whether a requirement is met, and when to replace.

    \b
    raylife fit pumps.xlsx --model weibull --require "reliability(t=1000) >= 0.9"
    """
    from raylife.api.job import Job, new_seed
    from raylife.api.loading import earlier_fit
    from raylife.cli import fitting
    from raylife.cli.files import Files
    from raylife.cli.groups import Folder
    from raylife.files import require_harmless
    from raylife.inference.mcmc.settings import Sampling
    from raylife.inference.questions.request import Request
    from raylife.inference.specification import Specification
    from raylife.models.effects.regression import effect_pairs

    require_outputs(xlsx)
    if at and not predict:
        raise InputError(
            '--at evaluates a prediction; add --predict, or use --of "reliability(t=...)"'
        )
    is_contrast = context.info_name == "contrast"
    if (out or scheduler) and (is_contrast or not by):
        raise InputError(
            f"--{'out' if out else 'scheduler'} is for many groups that are fitted apart; "
            + ("use raylife fit --by" if is_contrast else "add --by COLUMN, or drop it")
            + ". --save, --report and --xlsx write a single result" * bool(out)
        )
    folder = Folder(out) if out else None
    chosen = folder.seed(seed) if folder else new_seed(seed)
    sampling = Sampling(chosen, draws, chains, sampler)
    job = Job(
        Specification.parse(model) if model else None,
        prior,
        effect_pairs(effect),
        Request(of, loss, predict, level, at, given, require, decide, also, interval),
        method,
        sampling,
        {
            "command": typed_command(None if seed is not None else sampling.seed),
            "default_model": model is None,
            "lists_units": per_unit is not None,
        },
        earlier_fit(prior),
        mission or (),
    )
    files = Files(save, csv, report, per_unit, xlsx)
    if job.earlier and prior:
        require_harmless(files, prior[0])
    for steps in filter(None, [reading.get("profile"), *(mission or ())]):
        require_harmless(files, str(steps))
    run = fitting.Run(job, data, by or (), reading, files, json, details, folder, scheduler)
    # A contrast takes every flag of a fit, and differs only in what it makes of the groups.
    verdict = run.contrast() if is_contrast else run.fit()
    raise Exit(int(verdict == "disagrees"))


def report(
    saved: Annotated[str, Argument(metavar="FILE.nc", help="A fit written by --save.")],
    out: Annotated[
        str | None, Option(metavar="FILE.html", help="Where to write the report.")
    ] = None,
    xlsx: Xlsx = None,
) -> None:
    """Write the report or the workbook of a saved fit."""
    from raylife.api.loading import load
    from raylife.cli.files import Files

    if out is None and xlsx is None:
        raise InputError("nothing is to be written; give --out FILE.html, or --xlsx FILE.xlsx")
    require_outputs(xlsx, out, source=saved)
    Files(report=out, xlsx=xlsx).write(load(saved))
