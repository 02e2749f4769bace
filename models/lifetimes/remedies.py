"""Which other model would fit data that a family does not."""

from contextlib import suppress

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.inference.reference import reference
from raylife.inference.specification import Specification
from raylife.models.data.samples import Samples
from raylife.models.data.shortening import coarsened, merged
from raylife.models.families.combination import Combination
from raylife.models.families.family import Family
from raylife.models.lifetimes.adequacy import assess
from raylife.models.lifetimes.model import Lifetimes
from raylife.models.lifetimes.samples import OneSample

_MOST_ROWS = 300
_REASONS = {
    "{}": "lets the data set the shape",
    "limited({})": "lets only some of the units fail",
    "shifted({})": "has a failure-free period",
    "mixture({0}, {0})": "has two populations",
}


def remedy(model: Lifetimes) -> str:
    """A sentence that names the best by BIC of those that pass the test, if any does."""
    spec = model.spec
    if not isinstance(spec, Family) or isinstance(spec, Combination):
        return ""
    base = spec.name if len(spec.free) == 2 and not spec.fixed else "weibull"
    short, found = coarsened(merged(model.rows), _MOST_ROWS), []
    for pattern, reason in _REASONS.items() if len(short.lower) <= 3 * _MOST_ROWS else ():
        with suppress(InputError):
            candidate = OneSample.of(Specification.parse(pattern.format(base)), Samples(short))
            point, name = reference(candidate).typical(), str(candidate.spec)
            if name != str(spec) and assess(model.with_spec(candidate.spec), point).adequate:
                cost = len(candidate.spec.free) / 2 * np.log(candidate.failures)
                found.append((candidate.total_log_likelihood(point)[0] - cost, name, reason))
                if pattern == "{}":
                    break
    return " The model {1}, which {2}, passes the same test.".format(*max(found)) if found else ""
