"""What a reader must know of a fit, although its arithmetic agrees."""

from dataclasses import dataclass
from typing import Literal

WARNING_RATE = 0.05  # of misfit, on data from the right model


class FitWarning(UserWarning):
    """Something other than the arithmetic may make a fit's figures mislead."""


class AdequacyWarning(FitWarning):
    """The data do not look as the model says they should."""


@dataclass(frozen=True)
class Caution:
    kind: Literal["misfit", "prior", "extrapolation", "reading"]
    message: str

    @property
    def rejects(self) -> bool:
        """Whether no answer should be quoted."""
        return self.kind == "misfit"

    @property
    def category(self) -> type[FitWarning]:
        return AdequacyWarning if self.kind == "misfit" else FitWarning


@dataclass(frozen=True)
class Adequacy:
    """``adequate`` is None where the data cannot test the model."""

    adequate: bool | None
    p_value: float | None
    message: str
