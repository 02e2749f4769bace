"""Counts in a fleet that gains units: by shipment, or in place of those that fail."""

from collections.abc import Mapping, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Question
from raylife.inference.core.specs import Piece
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.model import Model
from raylife.inference.reference.routes import Reference
from raylife.models.effects.regression import Regression
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.families.family import Family
from raylife.models.families.stepped import require_steady
from raylife.models.life.count_questions import count_questions
from raylife.models.life.counts import IntegratedCount, RunningUnits
from raylife.models.life.fleet import Count, Horizon, Shipments, fleet_of
from raylife.models.life.renewals import Renewals, order_of_count
from raylife.models.life.simulated import SimulatedFleet
from raylife.models.life.simulated_renewals import ReplacedFleet, SimulatedSpan


def require_one_law(asked: Piece, model: Model) -> None:
    """A new unit must have a law, and a failed one must be gone."""
    if not isinstance(model.spec, Family | Regression):
        raise InputError(
            f"in {asked}, replace= and ship= are for units that fail once and whose law is known "
            f"when they are new, and {model.spec.name} has none; leave them out, or fit a plain "
            "family to lifetimes"
        )


def require_conditions(asked: Piece, model: Model) -> None:
    """The reference conditions are only a convention, so nothing is shipped into them unasked."""
    if not isinstance(spec := model.spec, Regression):
        return
    for term in spec.terms:
        if spec.conditions[term.column] is None and not term.pool:
            raise InputError(
                f"{asked} ships new units, whose life depends on {term.column}; add --given "
                f"{term.column}=VALUE. The running units keep their own conditions"
            )


def shipped_questions(
    model: Model, shipments: Shipments, horizon: Horizon, level: float, seed: int
) -> list[Question]:
    """With none replaced, the count is still a sum of binomials."""
    fleet = fleet_of(model)
    running = RunningUnits(fleet, horizon, shipments)

    def exact(reference: Reference) -> Count:
        return reference.latest(running, partial(IntegratedCount.of, reference, running))

    return count_questions(SimulatedFleet(fleet, *horizon, seed, shipments), exact, level, {})


class Replacements:
    """What the counts of one prediction share. The last of their ``horizons`` reaches furthest."""

    def __init__(
        self,
        model: Model,
        shipments: Shipments | None,
        horizons: Sequence[Horizon],
        seed: int,
    ) -> None:
        self._fleet, self._shipments = fleet_of(model), shipments
        if isinstance(model.spec, SteppedRegression):
            raise InputError(
                "replace=yes needs each position to keep its conditions, and those of these units "
                "change as they age; leave it out to count their own failures"
            )
        require_steady("replace=yes", self._fleet.spec.sources())
        self._horizons, last = horizons, horizons[-1]
        uses = np.unique([0.0, *(use for x in horizons for use in (x.after, x.within))])
        self._simulated = ReplacedFleet(self._fleet, shipments, uses, last.limit, seed)
        self._order = order_of_count(self._fleet, last, shipments)
        self._renewals = WeakKeyDictionary[Reference, Renewals]()

    def _exact(self, reference: Reference, horizon: Horizon) -> Count | NoAnswer:
        try:
            if reference not in self._renewals:
                self._renewals[reference] = Renewals(
                    reference, self._fleet, self._shipments, self._horizons
                )
            return self._renewals[reference].count(horizon)
        except NoAnswer as reason:
            return reason

    def questions(
        self, horizon: Horizon, level: float, values: Mapping[float, Floats]
    ) -> list[Question]:
        def exact(reference: Reference) -> Count:
            count = reference.latest((self, horizon), partial(self._exact, reference, horizon))
            if isinstance(count, NoAnswer):
                raise count
            return count

        span = SimulatedSpan(self._simulated, horizon.after, horizon.within)
        return count_questions(span, exact, level, values, self._order)
