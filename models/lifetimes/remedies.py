"""Which other model would fit data that a family does not."""

from contextlib import suppress

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.inference.core.problem import Problem
from raylife.inference.reference import reference
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import coarsened, merged
from raylife.models.families.combination import Combination
from raylife.models.lifetimes.adequacy import assess
from raylife.models.lifetimes.likelihood import total_log_likelihood
from raylife.models.structure import Structure

_MOST_ROWS = 300
_REASONS = {
    "{}": "lets the data set the shape",
    "limited({})": "lets only some of the units fail",
    "shifted({})": "has a failure-free period",
    "mixture({0}, {0})": "has two populations",
}


def remedy(model: Structure, rows: Rows) -> str:
    """A sentence that names the best by BIC of those that pass the test, if any does."""
    if model.varies or isinstance(model, Combination):
        return ""
    base = model.name if len(model.free) == 2 and not model.fixed else "weibull"
    short = coarsened(merged(rows), _MOST_ROWS)
    failures, found = short.units[short.upper < np.inf].sum(), []
    for pattern, reason in _REASONS.items() if len(short.lower) <= 3 * _MOST_ROWS else ():
        with suppress(InputError):
            rival = Structure.parse(pattern.format(base)).resolved(short)
            point = reference(Problem(rival, short)).typical()
            if str(rival) != str(model) and assess(rival, rows, point).adequate:
                height = total_log_likelihood(rival, [short], point)[0]
                found.append((height - len(rival.free) / 2 * np.log(failures), str(rival), reason))
                if pattern == "{}":
                    break
    return " The model {1}, which {2}, passes the same test.".format(*max(found)) if found else ""
