"""What is asked of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass

from raylife.inference.core.specs import Named
from raylife.inference.estimators import estimators
from raylife.inference.questions import asking
from raylife.inference.questions.asking import as_list
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.requirements import Requirement
from raylife.models.life.predictions import Prediction
from raylife.models.life.quantities import target_of
from raylife.models.life.replacement import Policy
from raylife.models.structure import Conditions, Structure
from raylife.records.hints import (
    EstimatorSpec,
    Json,
    LossSpec,
    PolicySpec,
    PredictionSpec,
    QuantitySpec,
    Several,
)


@dataclass(frozen=True)
class Request:
    """What a table should hold. With no ``of``: every parameter, then the usual life figures."""

    of: Several[QuantitySpec] = None
    losses: Several[LossSpec] = None
    predict: Several[PredictionSpec] = None
    level: float = 0.95
    at: Several[float] = None
    given: Several[Conditions] = None
    require: Several[str] = None
    decide: Several[PolicySpec] = None
    also: Several[EstimatorSpec] = None
    interval: str = asking.EQUAL_TAILED

    def check(self, model: Structure) -> None:
        """Refuse what is wrong whatever the data."""
        asking.checked_level(self.level)
        placed(model, self.given)
        asking.interval_kind(self.interval)
        estimators.parsed(as_list(self.also))
        for specs, parse in (
            (self.of, lambda spec: target_of(spec, model)),
            (self.losses, Loss.parse),
            (self.predict, Prediction.parse),
            (self.require, lambda text: Requirement.parse(text).target(model)),
            (self.decide, Policy.parse),
        ):
            for spec in as_list(specs):
                parse(spec)

    def specs(self) -> Json:
        """The request as plain values, less any Python functions."""

        def written(given: object) -> list[str]:
            return [str(x) for x in as_list(given) if isinstance(x, str | Named)]

        names = ("losses", "predict", "require", "decide", "also")
        lists: Json = {name: written(getattr(self, name)) for name in names}
        of = None if self.of is None else written(self.of)
        given = [*map(_written, _listed(self.given))]
        lists |= {"interval": self.interval} if self.interval != asking.EQUAL_TAILED else {}
        return {"of": of, **lists, "level": self.level, "at": as_list(self.at), "given": given}


def _listed(given: Several[Conditions]) -> list[Conditions]:
    return [] if given is None else [given] if isinstance(given, str | Mapping) else list(given)


def _written(given: Conditions) -> str:
    return given if isinstance(given, str) else ",".join(f"{k}={x}" for k, x in given.items())


def placed[S: Structure](model: S, given: Several[Conditions]) -> dict[str | None, S]:
    """The model under each set of conditions, or else as it is."""
    return {_written(x): model.given(x) for x in _listed(given)} or {None: model}
