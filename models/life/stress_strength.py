"""Stress-strength reliability from two separate fits, as a function of both fits' parameters.

The two posteriors are independent. The exact route integrates over their product, and the other
pairs the draws that each fit already has.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.core.arrays import Cells, Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Subject
from raylife.inference.core.results import Result
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.questions import asking
from raylife.inference.questions.request import Request
from raylife.inference.specification import Specification, placed
from raylife.models.families.identities import misplaced
from raylife.models.life.contrasts import Outlives
from raylife.models.life.new_unit import NewUnit
from raylife.models.life.outliving import is_outliving, log_outliving, require_mortal

if TYPE_CHECKING:
    import pymc as pm

    from raylife.inference.mcmc.chains import Chains


def _joint_name(name: str, side: int) -> str:
    return f"{name} ({side + 1})"


class _Both(NamedTuple):
    """The two groups' models, which are all the data that their product has."""

    first: Model
    second: Model

    def arrays(self) -> dict[str, Cells]:
        return {}

    def own(self, at: Point, side: int) -> At:
        """One group's parameters, by their own names."""
        values = {name: at[_joint_name(name, side)] for name in self[side].spec.free}
        return At(values, replicate=at["replicate"])

    def __str__(self) -> str:
        return f"{self.first.data}; and {self.second.data}"


class _JointSpec(Specification):
    def __init__(self, both: _Both) -> None:
        named = [(_joint_name(n, i), x.spec, n) for i, x in enumerate(both) for n in x.spec.free]
        self.parameters = {joint: spec.parameters[n] for joint, spec, n in named}  # type: ignore[misc]
        self._fixed, self._priors = {}, {joint: spec.priors[n] for joint, spec, n in named}


class _Product(Model):
    """It has only what the exact route asks of a model."""

    data: _Both

    def __init__(self, both: _Both) -> None:
        super().__init__(_JointSpec(both), both)
        self.is_smooth = all(model.is_smooth for model in both)

    @cached_property
    def space(self) -> Space:
        each = (x.space for x in self.data)
        return Space({_joint_name(n, i): s for i, x in enumerate(each) for n, s in x.items()})

    @property
    def terms(self) -> int:
        return sum(model.terms for model in self.data)

    def log_posterior(self, at: At) -> Floats:
        first, second = (x.log_posterior(self.data.own(at, i)) for i, x in enumerate(self.data))
        return first + second

    def starts(self) -> list[dict[str, float]]:
        return [
            {_joint_name(name, i): x for i, point in enumerate(pair) for name, x in point.items()}
            for pair in product(*(model.starts() for model in self.data))
        ]

    def log_likelihood(self, point: Point) -> Floats:
        raise NotImplementedError

    def to_pymc(self) -> "pm.Model":
        raise NotImplementedError


class _Joint(Analysis):
    def __init__(self, groups: tuple[Analysis, Analysis], scramble: int = 0) -> None:
        first, second = self._groups = groups
        model = _Product(_Both(first.model, second.model))
        super().__init__(model, first.method, first.sampling, scramble=scramble)

    @cached_property
    def chains(self) -> "Chains":
        from raylife.inference.mcmc.chains import Chains

        _, chains, draws = np.minimum(*(group.chains.draws.shape for group in self._groups))
        values = {
            _joint_name(name, side): x[:, :chains, :draws]
            for side, group in enumerate(self._groups)
            for name, x in group.chains.values.items()
        }
        return Chains.of(values, {}, tuple(values), is_ours=False)

    @cached_property
    def longer(self) -> Analysis:
        return _Joint((self._groups[0].longer, self._groups[1].longer), scramble=1)

    @cached_property
    def broken(self) -> str | None:
        return self._groups[0].broken or self._groups[1].broken

    @cached_property
    def gap(self) -> str | None:
        return self._groups[0].gap or self._groups[1].gap

    @cached_property
    def complaint(self) -> str | None:
        return self._groups[0].complaint or self._groups[1].complaint


@quietly
def stress_strength(strength: Analysis, stress: Analysis, request: Request) -> tuple[Result, ...]:
    """P(stress < strength) under the request's losses, with its interval."""
    for spec in (strength.spec, stress.spec):
        if spec.discrete or spec.latent:
            raise InputError(
                "outlives takes losses only for fits with no change point and no pooled effect; "
                "its mean is in the contrast's results"
            )
    joint, asked = _Joint((strength, stress)), []
    for subject in _subjects(cast(_Both, joint.model.data), request):
        asked += request.loss_questions([subject])
        asked += subject.put(asking.interval_questions(subject.target, request.level))
        asked += subject.put(asking.hpd_questions(subject.target, request.level, request.interval))
    return joint.ask_all(asked)


def _subjects(both: _Both, request: Request) -> Iterator[Subject]:
    firsts, seconds = (placed(model.spec, request.given) for model in both)
    for given, spec in firsts.items():
        target = _target(both, NewUnit(spec), NewUnit(seconds[given]))
        yield Subject("outlives", given, target, Outlives())


def _target(both: _Both, strong: NewUnit, weak: NewUnit) -> Target:
    require_mortal("outlives", strong.life.sources(), weak.life.sources())

    def log(at: At) -> Floats:
        return log_outliving(strong.law(both.own(at, 0)), weak.law(both.own(at, 1)))

    def identity(at: At, value: Floats) -> str | None:
        first, second = both.own(at, 0), both.own(at, 1)
        claim = "outlives is not the chance of the longer life"
        return (
            misplaced(strong.life, first)
            or misplaced(weak.life, second)
            or is_outliving(claim, value, strong.law(first), weak.law(second))
        )

    uses = (_joint_name(name, i) for i, model in enumerate(both) for name in model.spec.free)
    return Target(log, frozenset(uses), in_logs=True, identity=identity)
