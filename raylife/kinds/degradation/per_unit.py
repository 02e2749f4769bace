"""The life that each measured unit has left, from its own path."""

from dataclasses import replace

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.units import UnitTable
from raylife.inference.check.verdicts import overall
from raylife.inference.core.results import INTERVAL
from raylife.inference.questions.subjects import Prediction
from raylife.kinds.degradation.review import degradation_of
from raylife.models.degradation.predictions import WornOut, unit_questions
from raylife.models.life.running import whole_period

_COLUMNS = ("remaining_lower", "remaining", "remaining_upper")


def unit_table(fit: Fit, asked: Prediction) -> UnitTable:
    model, level = degradation_of(fit), fit.request.level
    count = WornOut.create(whole_period(asked, None).arguments())
    count.check_model(model)
    data, running = model.data, np.flatnonzero(~model.data.has_failed)
    rows = fit.analysis.ask_all(unit_questions(model, count, level, fit.analysis.stream))
    each = [rows[i : i + 1 + len(INTERVAL)] for i in range(0, len(rows), 1 + len(INTERVAL))]
    lives = np.array([[x.value for x in own[1:]] for own in each], dtype=float)
    order = np.argsort(lives[:, 1], kind="stable")
    # A unit's line has one verdict, which is the gravest of its four numbers'.
    worst = (min(own, key=lambda x: x.verdict != overall(y.verdict for y in own)) for own in each)
    chances = [
        replace(own[0], verdict=x.verdict, note=x.note) for own, x in zip(each, worst, strict=True)
    ]
    past = f" The {data.has_failed.sum():,} that have reached the level are left out."
    table = UnitTable.ranked(
        f"Each unit's chance of failing {count.span()}, and its median "
        f"remaining life with the {100 * level:g}% interval." + past * bool(data.has_failed.any()),
        data.names[running[order]],
        data.ages[running[order]],
        np.ones(len(order)),
        [chances[i] for i in order],
        dict(zip(_COLUMNS, lives[order].T, strict=True))
        | {name: x[data.is_first][running[order]] for name, x in data.columns.items()},
    )
    return replace(table, shown=_COLUMNS)
