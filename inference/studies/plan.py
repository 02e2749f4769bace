"""What a simulation study is to run."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from itertools import product
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.check.routes import checked_method
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.specs import (
    Named,
    as_list,
    as_numbers,
    label_of,
    require_whole,
)
from raylife.inference.estimators.estimators import Estimator, parsed
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.priors.assignment import PriorSpecs, adopted, prior_label
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.asking import EQUAL_TAILED, checked_level, interval_kind
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.subjects import HasCoverage, Prediction, target_of
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.inference.studies.fingerprints import all_reached, fingerprint, own_pieces

MAX_REPLICATES = 1_000_000
MAX_CELLS = 100_000


@dataclass(frozen=True)
class Cell:
    """One design, truth and prior. Cells that differ only in the prior see the same samples."""

    design: Design | str
    truth: dict[str, float]
    prior: PriorSpecs

    @property
    def labels(self) -> dict[str, object]:
        return {
            "design": label_of(self.design),
            "truth": self.truth,
            "prior": prior_label(self.prior),
        }

    @property
    def sample_key(self) -> int:
        text = f"{Design.parse(self.design)} {sorted(self.truth.items())}"
        return int(_hashed(text), 16)


@dataclass(frozen=True)
class StudyPlan:
    """The keys of a study file."""

    model: Specification | str
    truth: Mapping[str, ArrayLike]
    designs: Sequence[Design | str]
    priors: Sequence[PriorSpecs] | None = None
    losses: Sequence[object] = ("squared",)
    of: Sequence[object] | None = None
    predict: Sequence[object] = ()
    at: tuple[float, ...] = ()
    against: tuple[float, ...] = ()
    level: float = 0.95
    replicates: int = 1000
    method: str = "both"
    seed: int = 0
    draws: int = 600
    estimators: Sequence[object] = ()
    interval: str = EQUAL_TAILED
    cells: list[Cell] = field(init=False, repr=False)

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any], others: Iterable[str] = ()) -> "StudyPlan":
        """``others`` are keys that the caller has dealt with, which a slip may have meant."""
        valid = {f.name: f.default is MISSING for f in fields(cls) if f.init}
        for key in keys.keys() - valid.keys():
            raise unknown("key", key, [*valid, *others])
        if missing := [key for key, needed in valid.items() if needed and key not in keys]:
            raise InputError(
                f"a study needs {', '.join(missing)}; add {'them' if missing[1:] else 'it'}"
            )
        return cls(**keys)

    def __post_init__(self) -> None:
        model = Specification.parse(self.model)
        checked_method(self.method)
        require_whole("replicates", self.replicates, 2, MAX_REPLICATES)
        require_whole("draws", self.draws, 10, 10_000)
        Sampling(self.seed)
        checked_level(self.level)
        interval_kind(self.interval)
        given = self.priors or [None] if isinstance(self.priors, list | tuple) else [self.priors]
        priors = list({prior_label(p): adopted(p) for p in cast(list[PriorSpecs], given)}.values())
        designs: list[Design | str] = _specs("designs", self.designs, Design.parse)
        settled = {
            "designs": designs,
            "priors": priors,
            "losses": _specs("losses", self.losses, Loss.parse),
            "of": _specs(
                "of",
                model.estimated if self.of is None else self.of,
                lambda x: target_of(x, model),
                0,
            ),
            "predict": _specs("predict", self.predict, _prediction, 0),
            "estimators": _specs("estimators", self.estimators, Estimator.parse, 0),
            "at": as_numbers([] if self.at is None else self.at, "at"),
            "against": as_numbers([] if self.against is None else self.against, "against"),
        }
        for prior in priors:
            if lives := {*model.with_priors(prior).free} - {*model.free}:
                raise InputError(
                    f"a study takes priors on the parameters of its truth, so not on {min(lives)}; "
                    "give the scale one instead"
                )
        grid = _truths(model, self.truth, min(Design.parse(design).units for design in designs))
        if len(designs) * len(grid) * len(priors) > MAX_CELLS:
            raise InputError(f"the study has more than {MAX_CELLS:,} cells; split it")
        settled["cells"] = [Cell(*parts) for parts in product(designs, grid, priors)]
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        parsed(self.estimators)

    def key(self, cell: Cell) -> str:
        """Names a cell's results: it changes with the specs, and with the code of a user's own."""
        asked, own = self._asked(cell)
        return _hashed(fingerprint(asked) + "".join(map(fingerprint, own)))

    def code(self, cell: Cell) -> str:
        """The same for all that this code uses. Released cells were named without it."""
        return _hashed(all_reached(self._asked(cell)))

    def _asked(self, cell: Cell) -> tuple[list[object], list[type[Named]]]:
        shared = [
            getattr(self, f.name)
            for f in fields(self)
            if f.name not in ("truth", "designs", "priors", "cells", "estimators", "interval")
        ]
        kinds: list[type[Named]] = [Specification, Prior, Loss, Design]
        # A plan that leaves these keys alone must find the cells that earlier releases stored.
        if self.estimators or self.interval != EQUAL_TAILED:
            shared += [self.estimators, self.interval]
            kinds.append(Estimator)
        asked: list[object] = [shared, cell.design, cell.truth, cell.prior]
        return asked, own_pieces(fingerprint(asked), kinds)


def _prediction(spec: object) -> Prediction:
    if not isinstance(prediction := Prediction.parse(spec), HasCoverage):
        raise InputError(f"a study takes one count at a time; for {spec}, list failures(within=)")
    return prediction


def _specs[T](
    key: str, given: Iterable[T] | None, check: Callable[[T], object], least: int = 1
) -> list[T]:
    if isinstance(given, Mapping) or len(specs := as_list(given)) < least:
        raise InputError(f"{key} must be a list of at least one spec")
    for spec in specs:
        check(spec)
    if len({label_of(spec) for spec in specs}) < len(specs):
        raise InputError(f"two of {key} have the same name; define them with def, and name each")
    return specs


def _truths(model: Specification, truth: object, units: int) -> list[dict[str, float]]:
    needed = model.estimated
    if not isinstance(truth, Mapping) or not truth.keys() >= {*needed}:
        example = ", ".join(f"{name} = [...]" for name in needed)
        raise InputError(
            f"truth needs values for each free parameter: write truth = {{ {example} }}"
        )
    values = {
        name: tuple(dict.fromkeys(as_numbers(x, f"the true {name}"))) for name, x in truth.items()
    }
    for name, numbers in values.items():
        if name not in model.unknowns:
            raise unknown(f"free parameter of {model}", name, needed)
        if not (numbers and model.allows(name, np.array(numbers), units)):
            raise InputError(f"the true {name} cannot be {list(numbers)} in this model and design")
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
