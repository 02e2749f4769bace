"""The base of every lifetime family, which is also the structure of one sample from it."""

from typing import ClassVar

from raylife.models.arrays import Point, Tensor
from raylife.models.data.rows import Rows
from raylife.models.law import Formulas, Law, Rate
from raylife.models.priors.prior import Prior
from raylife.models.pymc import Bind
from raylife.models.space import Space
from raylife.models.structure import Structure

_DEFINITIONS = ("logpdf", "logsf", "log_age")
# A default prior on a time scale puts 95% within a factor of 350 of the data's typical time.
SCALE_SPREAD = 3.0


class Family(Structure, Formulas):
    """A distribution of lifetimes.

    To add one, subclass with ``name=``, list its ``parameters``, and write ``logpdf``, ``logsf``
    and ``log_age`` as static methods with :mod:`raylife.math`. Each takes the parameters by name.
    Override the other formulas where their defaults lose digits or time.
    """

    shortcuts: ClassVar = {
        "logcdf": ("logsf",),
        "log_hazard": ("logpdf", "logsf"),
        "log_mean": _DEFINITIONS,
        "rate_form": (*_DEFINITIONS, "parameters"),
        "is_smooth": _DEFINITIONS,
        "default_for": ("default_prior",),
        "default_at_reference": ("default_prior",),
    }

    def law(self, point: Point, segment: int | None = None) -> Law:
        return Law(type(self), {name: point[name] for name in self.free} | self._fixed)

    def free_rate(self) -> Rate | None:
        rate = self.rate_form
        return rate if rate and self.free == (rate.parameter,) else None

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        """The default prior under effects, from rows moved roughly to the reference."""
        return self.default_for(name, rows)

    def space(self, rows: Rows) -> Space:
        # Life figures move with the rate, so their level sets cross lines along it cleanly.
        rate = self.rate_form and self.rate_form.parameter
        return Space(sorted(super().space(rows).items(), key=lambda item: item[0] != rate))

    def observe(self, rows: Rows, point: Point, dims: str) -> None:
        from raylife.models.pymc.censored import observe

        observe("life", self.law(point), rows, dims=dims)

    def observe_copies(self, name: str, rows: Rows, point: Point, bind: Bind) -> Tensor | None:
        from raylife.models.pymc.censored import observe

        observe(name, Law(type(self), point), rows, bind)
        return None
