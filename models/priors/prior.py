"""The base of every prior."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from raylife.models import hypergeometric
from raylife.models.errors import InputError
from raylife.models.space import POSITIVE, Support
from raylife.models.specs import Piece

type PyMCForm = tuple[str, dict[str, Any]]


class Prior(Piece, ABC, kind="prior"):
    """A prior. To add one, subclass with ``name=``, annotate its keys and write ``logpdf``."""

    _GRID: ClassVar[int] = 20_001

    @abstractmethod
    def logpdf(self, x: Any) -> Any:
        """The log-density inside the support, normalised if the prior is proper."""

    @property
    def support(self) -> Support:
        """Where the density is positive."""
        return POSITIVE

    @property
    def proper(self) -> bool:
        """Whether the density integrates to one."""
        return True

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        """Random draws. The default inverts the CDF on a fine grid."""
        if not self.proper:
            raise InputError(f"{self} is improper and has no draws; give a proper prior")
        support = self.support
        low, high = support.limits
        for _ in range(2):  # the first pass only finds the range that matters
            u = np.linspace(low, high, self._GRID)
            with np.errstate(all="ignore"):
                log_density = self.logpdf(support.value(u)) + support.log_jacobian(u)
            density = np.nan_to_num(np.exp(log_density - np.nanmax(log_density)))
            kept = np.flatnonzero(density > 1e-12)
            low, high = u[max(kept[0] - 1, 0)], u[min(kept[-1] + 1, len(u) - 1)]
        cdf = np.cumsum(density) - density / 2
        return support.value(np.interp(rng.random(size), cdf / density.sum(), u))

    def to_pymc(self, name: str, **options: Any) -> Any:
        """This prior as a variable of the current ``pm.Model``. Takes ``shape`` and ``dims``."""
        from raylife.models.pymc.priors import prior_variable

        return prior_variable(name, self, self.support, **options)

    @classmethod
    def _elicited_keys(cls, kept: dict[str, Any]) -> list[str]:
        """The keys that together fix one prior of this kind."""
        return list(cls.keys())

    def _pymc_form(self) -> PyMCForm | None:
        """A PyMC distribution and its arguments. With none, PyMC differentiates ``logpdf``."""
        return None

    def _kernel(self) -> tuple[Any, Any] | None:
        """For closed forms: (a, b) if the density is proportional to x^(a-1) exp(-bx)."""
        return None

    def _hypergeometric(self) -> hypergeometric.Parameters | None:
        """For closed forms: the six parameters, if the density is Mostert's."""
        return None
