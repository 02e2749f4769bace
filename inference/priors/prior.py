"""The base of every prior."""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import Any, ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, PyMCForm, Reals, Tensor
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import POSITIVE, Support
from raylife.inference.core.specs import Arguments, Piece
from raylife.inference.priors import hypergeometric

_GRID = 20_001


def is_borrowed(value: object) -> bool:
    """Whether it comes from PyMC or PreliZ, found without importing either."""
    return type(value).__module__.partition(".")[0] in ("pytensor", "preliz")


class Prior(Piece, ABC, kind="prior"):
    """A prior. To add one, subclass with ``name=``, annotate its keys and write ``logpdf``.

    Examples
    --------
    >>> import raylife as rl
    >>> from raylife.math import log, pi
    >>> class HalfCauchy(rl.Prior):
    ...     scale: float
    ...     def logpdf(self, x):
    ...         return log(2 * self.scale / pi) - log(self.scale**2 + x**2)
    >>> round(float(HalfCauchy(scale=1).logpdf(0.0)), 3)
    -0.452
    """

    shortcuts: ClassVar = dict.fromkeys(
        ("draw", "pymc_form", "gamma_kernel", "mostert_form"), ("logpdf", "support")
    )

    # What to tell the user of one that cannot be saved.
    why_unsaved: ClassVar[str] = 'define its class with name="..."'

    @classmethod
    def parse(cls, spec: object) -> Self:
        """A distribution of PyMC or PreliZ is taken too."""
        if type(spec).__module__.startswith("scipy."):
            raise InputError(
                "a SciPy distribution cannot be a prior, since the chains need a PyMC graph; give "
                "a spec such as gamma(shape=2, rate=1), or a distribution of PyMC or PreliZ"
            )
        if not is_borrowed(spec):
            return super().parse(spec)
        # By name, since that module needs this one, and PyMC.
        return cast(Self, import_module(f"{__package__}.borrowed").borrowed(spec))

    @abstractmethod
    def logpdf(self, x: Numeric) -> Numeric:
        """The log-density inside the support, normalised if the prior is proper.

        Parameters
        ----------
        x : array or tensor
            Values of the parameter.

        Returns
        -------
        array or tensor
            Of the same shape.

        Examples
        --------
        >>> import raylife as rl
        >>> float(rl.priors.Exponential(rate=1).logpdf(2.0))
        -2.0
        """

    @property
    def support(self) -> Support:
        """Where the density is positive."""
        return POSITIVE

    @property
    def proper(self) -> bool:
        """Whether the density integrates to one."""
        return True

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Random draws. The default inverts the CDF on a fine grid.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        size : int
            The number of draws.

        Returns
        -------
        array
            Of that length.

        Examples
        --------
        >>> import numpy as np
        >>> import raylife as rl
        >>> rl.priors.Gamma(shape=2, rate=1).draw(np.random.default_rng(1), 5).shape
        (5,)
        """
        if not self.proper:
            raise InputError(f"{self} is improper and has no draws; give a proper prior")
        support = self.support
        low, high = support.limits
        for _ in range(2):  # the first pass only finds the range that matters
            u = np.linspace(low, high, _GRID)
            with np.errstate(all="ignore"):
                log_density = self.logpdf(support.value(u)) + support.log_jacobian(u)
            density = np.nan_to_num(np.exp(log_density - np.nanmax(log_density)))
            kept = np.flatnonzero(density > 1e-12)
            low, high = u[max(kept[0] - 1, 0)], u[min(kept[-1] + 1, len(u) - 1)]
        cdf = np.cumsum(density) - density / 2
        return support.value(np.interp(rng.random(size), cdf / density.sum(), u))

    def draw_within(self, allowed: Support, rng: np.random.Generator, size: int) -> Floats:
        """Draws of the prior cut off to where its parameter can lie."""
        kept = np.empty(0)
        for _ in range(1000):
            draws = self.draw(rng, size)
            kept = np.append(kept, draws[allowed.contains(draws)])
            if len(kept) >= size:
                return kept[:size]
        raise InputError(
            f"the prior {self} has almost no weight where its parameter can lie; move it"
        )

    @property
    def is_listed(self) -> bool:
        """Whether it holds a list, and so is several priors."""
        return any(isinstance(value, tuple) for value in self.arguments().values())

    def to_pymc(self, name: str, **options: Any) -> Tensor:
        """This prior as a variable of the current ``pm.Model``.

        Parameters
        ----------
        name : str
            The name of the variable.
        **options : optional
            PyMC's ``shape`` and ``dims``.

        Returns
        -------
        tensor
            The free variable.

        Examples
        --------
        >>> import pymc as pm
        >>> import raylife as rl
        >>> with pm.Model() as model:
        ...     theta = rl.priors.CompoundGamma(p=5, q=4, b=1.5).to_pymc("theta")
        >>> model.free_RVs
        [theta]
        """
        from raylife.inference.priors.variables import prior_variable

        return prior_variable(name, self, self.support, self.support, **options)

    @classmethod
    def elicited_keys(cls, kept: Arguments) -> list[str]:
        """The keys that together fix one prior of this kind."""
        return list(cls.keys())

    def pymc_form(self) -> PyMCForm | None:
        """A PyMC distribution and its arguments. With none, PyMC differentiates ``logpdf``."""
        return None

    def gamma_kernel(self) -> tuple[Reals, Reals] | None:
        """For closed forms: (a, b) if the density is proportional to x^(a-1) exp(-bx)."""
        return None

    def mostert_form(self) -> hypergeometric.Parameters | None:
        """For closed forms: the six parameters, if the density is Mostert's."""
        return None
