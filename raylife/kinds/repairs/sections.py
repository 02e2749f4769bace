"""What a log of repairs adds to a report."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.kinds.general.forecasts import outlook
from raylife.kinds.general.front import Additions
from raylife.kinds.repairs import plots
from raylife.kinds.repairs.review import process_of
from raylife.models.repairs.nonparametric import due_by_fleet
from raylife.models.repairs.overhaul import Overhaul
from raylife.reporting.blocks import Facts, Listing
from raylife.reporting.findings import findings
from raylife.reporting.page import Content, Folded, Picture
from raylife.reporting.wording import number

_ROWS_SHOWN = 200
_REPAIRS = {
    "minimal": "Each leaves a system as old as it was, and takes no time.",
    "renewal": "Each leaves a system as good as new, and takes no time.",
    "imperfect": "Each takes back the same share of the age, which is fitted, and takes no time.",
}


def additions(fit: Fit) -> Additions:
    caption = "Overhauls cost less the rarer they are, while repairs pile up between them."
    decisions = (x for x in findings(fit.brief) if isinstance(x.about, Overhaul))
    curves = _curves(fit)[:: -1 if plots.required_mtbf(fit) else 1]
    return Additions(
        title="Repairs report",
        picture=curves[0],
        assumed=[("Repairs", _REPAIRS[process_of(fit).spec.repair])],
        answer=[
            curves[1],
            *(Picture(partial(plots.overhaul_cost, fit, x), x.label, caption) for x in decisions),
        ],
        outlook=outlook(fit),
        evidence={"The log": _log(fit)},
    )


def _curves(fit: Fit) -> list[Picture]:
    fleet = " Both are for the systems in the log, under their own conditions."
    has_effects = bool(process_of(fit).spec.effects)
    has_bands = int(process_of(fit).log.repairs.sum()) >= plots.LEAST_IN_BIN
    seen = (
        " Each level line is the time watched over the repairs seen in a band of ages"
        + ", in the whole fleet" * has_effects
        + ". The band is for the curve, so they may fall outside it."
    )
    return [
        Picture(
            partial(plots.mean_cumulative, fit),
            "Mean cumulative function",
            "A curve that bends up shows systems that get worse. The steps use no model, and "
            "should follow the line." + fleet * has_effects,
        ),
        Picture(
            partial(plots.mtbf, fit),
            "MTBF by age",
            "The mean time between failures of a system of each age." + seen * has_bands,
        ),
    ]


def _log(fit: Fit) -> list[Content]:
    log = process_of(fit).log
    systems, due = log.systems, due_by_fleet(log)
    order = np.argsort((due - systems.repairs) / np.sqrt(due + 1), kind="stable")[:_ROWS_SHOWN]
    ranked = [
        (systems.name[i], number(systems.age[i], 9), f"{systems.repairs[i]:,.0f}", f"{due[i]:,.1f}")
        for i in order
    ]
    columns = (x[:_ROWS_SHOWN] for x in (log.system, log.start, log.end, log.repairs))
    spells = [
        (str(name), *(number(x, 12) for x in rest)) for name, *rest in zip(*columns, strict=True)
    ]
    tables: dict[str, tuple[Sequence[str], Sequence[Sequence[str]], int]] = {
        "systems, the worst first": (("age", "repairs", "at the fleet's rate"), ranked, len(due)),
        "spells, as read": (("from", "to", "repairs at the end"), spells, len(log)),
    }
    many = f" These are the {plots.MOST_SYSTEMS} with the most repairs."
    caption = "Each line is a system's record." + many * (len(due) > plots.MOST_SYSTEMS)
    return [
        Facts(
            [*[("Read", shortened_source(log.source)[1])] * bool(log.source), ("Data", str(log))]
        ),
        Picture(partial(plots.events, fit), "Event plot", caption, wide=True),
        *(
            Folded(
                f"The {name}" + f": {len(rows)} of {size:,}" * (len(rows) < size),
                [Listing(("system", *header), rows, header)],
            )
            for name, (header, rows, size) in tables.items()
        ),
    ]
