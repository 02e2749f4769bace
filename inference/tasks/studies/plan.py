"""What a simulation study is to run."""

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from itertools import product
from typing import Any

import numpy as np

from raylife.inference.check.analysis import checked_method
from raylife.inference.mcmc.sampler import Sampling
from raylife.inference.questions.asking import as_list, checked_level
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.predictions import Prediction
from raylife.inference.questions.quantities import label_of, target_of
from raylife.models.data.designs import Design
from raylife.models.errors import InputError, unknown
from raylife.models.specs import as_numbers, require_whole
from raylife.models.structures.change_point import RayleighChangePoint
from raylife.models.structures.structure import Model, prior_label

MAX_REPLICATES = 1_000_000
MAX_CELLS = 100_000


@dataclass(frozen=True)
class Cell:
    """One design, truth and prior. Cells that differ only in the prior see the same samples."""

    design: Any
    truth: dict[str, float]
    prior: Any

    @property
    def labels(self) -> dict[str, Any]:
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
class Plan:
    """The keys of a study file."""

    model: Any
    truth: Mapping[str, Any]
    designs: Any
    priors: Any = None
    losses: Any = "squared"
    of: Any = None
    predict: Any = None
    at: Any = None
    against: Any = None
    level: float = 0.95
    replicates: int = 1000
    method: str = "both"
    seed: int = 0
    draws: int = 600
    cells: list[Cell] = field(init=False, repr=False)

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> "Plan":
        valid = {f.name: f.default is MISSING for f in fields(cls) if f.init}
        for key in keys.keys() - valid.keys():
            raise unknown("key", key, valid)
        if missing := [key for key, needed in valid.items() if needed and key not in keys]:
            raise InputError(
                f"a study needs {', '.join(missing)}; add {'them' if missing[1:] else 'it'}"
            )
        return cls(**keys)

    def __post_init__(self) -> None:
        model = Model.parse(self.model)
        checked_method(self.method)
        require_whole("replicates", self.replicates, 2, MAX_REPLICATES)
        require_whole("draws", self.draws, 10, 10_000)
        Sampling(self.seed)
        checked_level(self.level)
        several = isinstance(self.priors, list | tuple)
        priors = list(self.priors or [None]) if several else [self.priors]
        designs = _specs("designs", self.designs, Design.parse)
        settled = {
            "designs": designs,
            "priors": list({prior_label(prior): prior for prior in priors}.values()),
            "losses": _specs("losses", self.losses, Loss.parse),
            "of": _specs(
                "of",
                model._estimated() if self.of is None else self.of,
                lambda x: target_of(x, model),
                0,
            ),
            "predict": _specs("predict", self.predict, Prediction.parse, 0),
            "at": as_numbers([] if self.at is None else self.at, "at"),
            "against": as_numbers([] if self.against is None else self.against, "against"),
        }
        for prior in priors:
            model.with_priors(prior)
        grid = _truths(model, self.truth, min(Design.parse(design).size for design in designs))
        if len(designs) * len(grid) * len(priors) > MAX_CELLS:
            raise InputError(f"the study has more than {MAX_CELLS:,} cells; split it")
        settled["cells"] = [Cell(*parts) for parts in product(designs, grid, settled["priors"])]
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    def key(self, cell: Cell) -> str:
        """Names a cell's results: it changes with anything that could change them."""
        shared = [
            getattr(self, f.name)
            for f in fields(self)
            if f.name not in ("truth", "designs", "priors", "cells")
        ]
        return _hashed(_fingerprint([shared, cell.design, cell.truth, cell.prior]))


def _specs(key: str, given: Any, check: Any, least: int = 1) -> list[Any]:
    if isinstance(given, Mapping) or len(specs := as_list(given)) < least:
        raise InputError(f"{key} must be a list of at least one spec")
    for spec in specs:
        check(spec)
    if len({label_of(spec) for spec in specs}) < len(specs):
        raise InputError(f"two of {key} have the same name; define them with def, and name each")
    return specs


def _truths(model: Model, truth: Any, units: int) -> list[dict[str, float]]:
    needed = model._estimated()
    if not isinstance(truth, Mapping) or not truth.keys() >= {*needed}:
        example = ", ".join(f"{name} = [...]" for name in needed)
        raise InputError(
            f"truth needs values for each free parameter: write truth = {{ {example} }}"
        )
    values = {
        name: tuple(dict.fromkeys(as_numbers(x, f"the true {name}"))) for name, x in truth.items()
    }
    for name, numbers in values.items():
        if name not in (*model.free, *model._discrete_names):
            raise unknown(f"free parameter of {model}", name, needed)
        if name == "m" and isinstance(model, RayleighChangePoint):
            valid = all(x == int(x) and 1 <= x < units for x in numbers)
        elif name in model.free:
            valid = bool(np.all(model.parameters[name].contains(np.array(numbers))))
        else:
            valid = min(numbers, default=0) >= 0
        if not (valid and numbers):
            raise InputError(f"the true {name} cannot be {list(numbers)} in this model and design")
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


def _fingerprint(value: Any) -> str:
    """A text that changes with a spec's numbers, and with the code of a user's own piece."""
    if isinstance(value, Mapping):
        return _fingerprint(list(value.items()))
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_fingerprint, value))}]"
    if inspect.iscode(value):
        return _fingerprint([value.co_code, value.co_consts, value.co_names])
    if inspect.isfunction(value):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        held += [value.__globals__.get(name) for name in value.__code__.co_names]
        numbers = [x for x in held if isinstance(x, int | float | str)]
        return _fingerprint([value.__name__, value.__code__, value.__defaults__, numbers])
    if hasattr(value, "registry") and not type(value).__module__.startswith("raylife."):
        members = (getattr(x, "__func__", x) for x in vars(type(value)).values())
        return repr(value) + _fingerprint([x.__code__ for x in members if inspect.isfunction(x)])
    return repr(value)


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
