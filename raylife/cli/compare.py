"""``raylife compare``."""

from typing import TYPE_CHECKING, Annotated, Unpack, cast

from raylife.cli.options import Data, Json, Report, Seed, Xlsx, reads_data, repeatable
from raylife.cli.output import (
    caution,
    progress,
    require_outputs,
    show,
    show_json,
    write_workbook,
    written,
)
from raylife.cli.read import groups_of

if TYPE_CHECKING:
    from raylife.kinds.lifetimes.reading import Options
    from raylife.models.data.life_data import LifeData


@reads_data
def compare(
    data: Data,
    model: Annotated[
        list[str] | None, repeatable("SPEC", "A candidate; every family by default.")
    ] = None,
    effect: Annotated[
        list[str] | None,
        repeatable("COLUMN=EFFECT", "An effect; several for one column are candidates."),
    ] = None,
    repair: Annotated[
        list[str] | None, repeatable("minimal|renewal|imperfect", "For a log: a kind of repair.")
    ] = None,
    seed: Seed = None,
    json: Json = False,
    report: Report = None,
    xlsx: Xlsx = None,
    **reading: "Unpack[Options]",
) -> None:
    """Rank models by how well they predict each unit from the others (PSIS-LOO)."""
    from raylife.api import comparing
    from raylife.cli.fitting import tell
    from raylife.models.effects.regression import effect_pairs

    require_outputs(xlsx, report, source=data)
    if repair:
        reading["repair_log"] = True
    groups, _ = groups_of(data, (), list(dict(effect_pairs(effect))), reading)
    life = cast("LifeData", groups[""])
    tell(life, json)
    with progress("fitting") as advance:
        result = comparing.compare(
            life, model, effects=effect, repair=repair, seed=seed, progress=advance
        )
    written(report, result.report)
    write_workbook(xlsx, result.sheets)
    caution(result.cautions, shown=not json)
    if json:
        summary = {
            "conclusion": result.conclusion,
            "cautions": result.cautions,
            "seed": result.seed,
            "verdict": "unchecked",  # LOO has one route only
        }
        show_json({"data": life.summary(), "models": result.to_records()} | summary)
    else:
        show(result.blocks())
