"""Whether a moment of a system's figure exists, from the tails of each fit's own posterior.

No one part can make a series last for ever, but all its parts together can. So each fit gets a tail
index: the power at which the moment would cease to exist, were every part like it. The fits are
independent, so their indices add over a set that must all be extreme at once. That is a path set
where long life makes the moment grow, and a cut set where short life does.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.summaries import Mean, Mode, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.routes import Reference
from raylife.inference.reference.tails import Existence
from raylife.models.systems.diagram import works
from raylife.models.systems.parts import Source
from raylife.models.systems.specification import ALIKE, LONGER, System

_HALVINGS = 7
_SLIGHT = 2.0**-_HALVINGS  # of a moment's power: the accuracy of an index


def of_one_fit(target: Target, names: Mapping[str, str], rest: At) -> Target:
    """As a function of one fit's unknowns, by its own ``names``, with the others held."""
    held = {name: np.ravel(x)[0] for name, x in rest.items()}

    def whole(at: At) -> At:
        own = {full: at[name] for name, full in names.items() if name in at}
        return At(held | own, replicate=at.replicate)

    used = frozenset(name for name, full in names.items() if full in target.uses)
    return replace(target, function=lambda at: target.function(whole(at)), uses=used, form=None)


class Moments:
    def __init__(self, spec: System, references: Mapping[Source, Reference], typical: At) -> None:
        self._spec, self._references, self._typical = spec, references, typical

    def existence(self, target: Target, summary: Summary) -> int:
        if summary == Mode() and not target.discrete:
            return Existence.NOT_DISCRETE
        if target.bounded and summary in (Mean(1), Mean(2)):
            return Existence.EXISTS
        if summary.log_integrand(target, self._typical, target.value(self._typical)) is None:
            return Existence.EXISTS
        parts = self._spec.parts
        fits = [x for x, names in parts.estimated.items() if target.uses & {*names.values()}]
        side = self._side(target, summary)
        if len(fits) == 1 or not side:
            return max((self._alone(x, target, summary) for x in fits), default=Existence.EXISTS)
        index = cache(lambda fit: self._index(fit, target, summary))
        heavy = [x for x in fits if self._is_heavy(x, target, summary)]
        for fit in (x for x in heavy if self._decide([x], side)):
            if state := self._alone(fit, target, summary):
                return state
        if len(heavy) < 2 or not self._decide(heavy, side):
            return Existence.EXISTS
        needed = heavy
        for fit in sorted(heavy, key=index, reverse=True):
            rest = [x for x in needed if x is not fit]
            needed = rest if len(rest) > 1 and self._decide(rest, side) else needed
        return Existence.INFINITE if sum(map(index, needed)) <= 1 else Existence.EXISTS

    def _side(self, target: Target, summary: Summary) -> int:
        """1 if what is averaged grows with every life, -1 if it falls, and 0 if neither."""
        points = (At(self._typical, **{LONGER: np.array(x)}) for x in (0.5, 2.0))
        typical = target.value(self._typical)
        short, long = (np.asarray(summary.log_integrand(target, x, typical)) for x in points)
        gain = np.nan_to_num(long - short).item()
        return 0 if target.bounded or abs(gain) < 1e-300 else int(np.sign(gain))

    def _decide(self, fits: Collection[Source], side: int) -> bool:
        """Whether their parts alone can keep the system working, or else stop it."""
        parts = self._spec.parts.by_name.values()
        working = [x.name for x in parts if (x.source in fits) == (side > 0)]
        return works(self._spec.diagram, working) == (side > 0)

    def _alone(self, fit: Source, target: Target, summary: Summary, **what_if: Floats) -> int:
        own = of_one_fit(target, self._spec.parts.estimated[fit], At(self._typical, **what_if))
        return int(self._references[fit].existence(own, summary)[0])

    def _is_heavy(self, fit: Source, target: Target, summary: Summary) -> bool:
        parts = self._spec.parts.by_name.values()
        places = (np.array(i) for i, x in enumerate(parts) if x.source is fit)
        return any(self._alone(fit, target, summary, **{ALIKE: i}) for i in places)

    def _index(self, fit: Source, target: Target, summary: Summary) -> float:
        """As a share of the moment's power, rounded down. Any other average outgrows all powers."""
        if not (isinstance(summary, Mean) and summary.k):
            return 0.0
        if self._is_heavy(fit, target, Mean(_SLIGHT * summary.k)):
            return 0.0
        index = 0.0
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            index += 0 if self._is_heavy(fit, target, Mean((index + step) * summary.k)) else step
        return index
