"""A requirement on a quantity, and the probability that it is met."""

import operator
import re
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import Askable, Result, Statistic, Unit, mismatch
from raylife.inference.core.summaries import Answer, Below, just
from raylife.inference.core.targets import Target
from raylife.inference.questions import definitions
from raylife.inference.questions.subjects import Prediction, Quantity, target_of, usual_spec
from raylife.inference.specification import Specification

LEVEL_ROUNDING = 1e-7  # by which a test that was planned for a level may seem to miss it
_SIGNS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
_FORM = re.compile(
    r"\s*([^<>]+?)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(%?)\s*", re.I
)


@dataclass(frozen=True)
class Requirement(Askable):
    """Written ``QUANTITY >= VALUE``, or with any other sign of inequality."""

    text: str
    quantity: str
    sign: str
    value: float

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _FORM.fullmatch(str(text).replace("≥", ">=").replace("≤", "<="))
        if not match:
            raise InputError(
                f"cannot read the requirement {text!r}; write QUANTITY >= NUMBER or QUANTITY <= "
                'NUMBER in quotes, as in "reliability(t=1000) >= 0.9"'
            )
        quantity, value = match[1], float(match[3]) / (100 if match[4] else 1)
        name = usual_spec(quantity).partition("(")[0].strip().lower()
        if name in Prediction.registry:
            raise InputError(
                f"in {text!r}: {name} is a prediction, not a quantity; for its chance of exceeding "
                f'a value, use --predict "{quantity}" --at {value:g}'
            )
        if Quantity.registry.get(name, Askable).unit is Unit.PROBABILITY and not 0 < value < 1:
            raise InputError(f"in {text!r}: a {name} lies between 0 and 1; write 0.9 or 90%")
        return cls(text, quantity, match[2], value)

    def target(self, spec: Specification) -> Target:
        return target_of(self.quantity, spec)

    def is_met(self, x: Floats) -> Flags:
        return _SIGNS[self.sign](x, self.value)

    @staticmethod
    def is_settled(confidence: Result) -> bool:
        if confidence.verdict == "inconclusive":  # the draws may be too few for an exact value
            return confidence.exact is not None
        return confidence.verdict != "disagrees" and confidence.value is not None

    @classmethod
    def is_shown(cls, confidence: Result, level: float) -> bool:
        return cls.is_settled(confidence) and (confidence.value or 0) >= level - LEVEL_ROUNDING

    def chance(self, target: Target, posterior: Posterior, weight: Target | None = None) -> Answer:
        """The probability that it is met, once the posterior is multiplied by ``weight``."""
        # The value itself may have mass, as a position of the change does.
        edge = np.nextafter(self.value, -np.inf) if self.sign in ("<", ">=") else self.value
        below = posterior.evaluate(target, just(Below(edge, weight)))
        return below.through(1 - below.value, -1) if ">" in self.sign else below

    def question(self, target: Target) -> Question:
        identities = partial(definitions.of_target, target), partial(self._counts, target)
        ask = partial(self.chance, target)
        return Question(Statistic.PROBABILITY, ask, (), identities, is_chance=True)

    def _counts(self, target: Target, ask: Ask, draws: Points) -> str | None:
        found, wanted = ask(draws).value, self.is_met(target.value(draws.at)).mean()
        claim = "the probability of a requirement is not the share of draws that meet it"
        return mismatch(claim, found, wanted, ~(abs(found - wanted) > 1e-9))
