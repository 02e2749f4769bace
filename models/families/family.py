"""The base of every lifetime family, which also specifies the model of one sample from it."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.space import Space, Support
from raylife.inference.priors import LogNormal, Normal
from raylife.inference.priors.assignment import PriorSpecs, named_priors
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.anchored import anchored
from raylife.models.families.defaults import SCALE_SPREAD, moves
from raylife.models.families.law import TAILS, Formulas, Law, Rate
from raylife.models.families.specification import LifetimeSpec, b_life

_PLAIN = ("sf", "cdf")
_DEFINITIONS = ("logpdf", "logsf", "log_age", *_PLAIN)


class Family(LifetimeSpec, Formulas):
    """A distribution of lifetimes.

    To add one, subclass with ``name=``, list its ``parameters``, and write ``sf`` or ``cdf`` (or
    its logarithm) as a static method with :mod:`raylife.math`. It takes the age, and the parameters
    by name. Give any other formula where the derived one loses digits or time.
    If lifetimes have a least or a greatest value, set ``support``, as in ``(0, 1)`` or
    ``("least", inf)``, where the name is a parameter's. The formulas need hold only inside it.

    Examples
    --------
    >>> import raylife as rl
    >>> from raylife.math import exp
    >>> class Lindley(rl.Family):
    ...     parameters = {"r": rl.POSITIVE}
    ...     def sf(t, r):
    ...         return (1 + r * t / (1 + r)) * exp(-r * t)
    >>> rl.fit(Lindley(), [1.2, 0.4, 3.1], of="r", method="exact").model.free
    ('r',)
    """

    documented: ClassVar = (
        *LifetimeSpec.documented,
        "support",
        *("parameters", "logpdf", "logsf", "logcdf", "log_age", "log_hazard", "log_mean"),
        "default_prior",
    )
    shortcuts: ClassVar = {
        **dict.fromkeys(("logpdf", "logsf", "log_age"), _PLAIN),
        "logcdf": ("logsf", *_PLAIN),
        "log_hazard": ("logpdf", "logsf", *_PLAIN),
        "log_mean": _DEFINITIONS,
        "rate_form": (*_DEFINITIONS, "parameters"),
        "is_smooth": _DEFINITIONS,
        "default_for": ("default_prior",),
        "default_at_reference": ("default_prior",),
        "shape_and_scale": ("parameters",),
        "is_compared_unasked": _DEFINITIONS,
        "log_spread": (*_DEFINITIONS, "parameters"),
    }
    # The shape, the time scale and its value at a scale of 1, if their defaults follow the data.
    shape_and_scale: ClassVar[tuple[str, str, float] | None] = None
    # If ln t has only a location and a spread: the parameter, and its power, that is the spread.
    log_spread: ClassVar[tuple[str, int] | None] = None
    # Whether the data bound the location so weakly, while another parameter is free, that even a
    # cautious posterior must keep its default prior.
    needs_proper_location: ClassVar[bool] = False
    # Whether, with no failures, its default priors reach laws so narrow that survival is a step.
    may_be_steep: ClassVar[bool] = False
    has_cliffs = False  # once it has met such data
    # Whether `compare` tries it when no model is named. One more would move every model's weight.
    is_compared_unasked: ClassVar[bool] = True

    def __init__(self, **values: object) -> None:
        if not hasattr(self, "parameters") or not any(map(self.gives, TAILS)):
            raise InputError(
                f"the family {self.name} is incomplete; give its class parameters = {{...}}, and "
                "a function sf(t, ...) or cdf(t, ...) of the age and those parameters"
            )
        self._check_support()
        super().__init__(**values)

    def __init_subclass__(cls, name: str | None = None, kind: str | None = None) -> None:
        super().__init_subclass__(name, kind)
        if any(isinstance(end, str) for end in cls.support_ends()):
            cls.suits_nuts = False  # the likelihood has an edge

    def _check_support(self) -> None:
        ends = self.support_ends()
        numbers = [float(end) for end in ends if isinstance(end, Real)]
        names = [end for end in ends if isinstance(end, str) and end in self.parameters]
        is_ordered = len(numbers) < 2 or numbers[0] < numbers[1]
        if not (
            len(ends) == len(numbers) + len(names) == 2 and is_ordered and min([0, *numbers]) == 0
        ):
            raise InputError(
                f"the support of {self.name} is {self.support!r}; write (least, greatest), each a "
                "number from 0 up or the name of one of its parameters"
            )

    def support_of(self, name: str, rows: Rows) -> Support:
        """An end of the lifetimes' support cannot pass an age that the data rule out."""
        support, (least, greatest) = super().support_of(name, rows), self.support_ends()
        if name == least:
            return support & Support(0.0, rows.first_failure())
        # One bound serves all the replicates of a study.
        return support & Support(float(rows.last_alive().min())) if name == greatest else support

    def resolved(self, rows: Rows) -> Self:
        ends = self.support_ends()
        least, greatest = (self.fixed.get(x) if isinstance(x, str) else x for x in ends)
        first, last = rows.first_failure().min(), rows.last_alive().max()
        if (least and first < least) or (greatest and last > greatest):
            fault = f"failed by {first:g}" if least and first < least else f"lasted to {last:g}"
            raise InputError(
                f"a unit {fault}, outside the support of {self:g}, {least or 0:g} to "
                f"{greatest or np.inf:g}; check the unit of time, or choose another model"
            )
        spec = super().resolved(rows)
        spec.has_cliffs = self.may_be_steep and first == np.inf
        return spec

    def law(self, point: Point) -> Law:
        if not self.free and "replicate" in point:
            # With no free parameter, nothing else would give the answers the axes of the points.
            zero = np.zeros(np.shape(point["replicate"]))
            return Law(type(self), {name: x + zero for name, x in self._fixed.items()})
        return Law(type(self), {name: point[name] for name in self.free} | self._fixed)

    def with_priors(self, priors: PriorSpecs) -> Self:
        # A prior on a B-life, such as B10, makes that a parameter in place of the scale.
        return LifetimeSpec.with_priors(self.anchored_by(priors), priors)

    def anchored_by(self, priors: PriorSpecs) -> Self:
        """The same model by the B-life that has one of these priors, if one has."""
        named = named_priors(priors, self.parameter_name)[0]
        lives = [name for name in named if b_life(name) and name not in self.parameters]
        if not lives:
            return self
        rate, scale, one = self.rate_form, "", 1.0
        if self.shape_and_scale:
            _, scale, one = self.shape_and_scale
        elif rate and rate.age_power and not self.origin_name:
            scale = rate.parameter
        if len(lives) > 1 or scale not in self.free or scale in named:
            raise InputError(
                f"a prior on {lives[0]} takes the place of a free scale, which {self} must have; "
                "give no prior to the scale or to another B-life"
            )
        kept = {name: prior for name, prior in self._priors.items() if name != scale}
        return anchored(type(self), lives[0], scale, one)(**self._fixed, **kept)

    @property
    def alike(self) -> Iterable[tuple[str, ...]]:
        """See ``Space.alike``."""
        return ()

    def free_rate(self) -> Rate | None:
        """The rate of its law, if that is the only free parameter."""
        rate = self.rate_form
        return rate if rate and self.free == (rate.parameter,) else None

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        """The default prior under effects, from rows moved roughly to the reference."""
        return self.default_for(name, rows)

    def space(self, rows: Rows) -> Space:
        space = super().space(rows)
        first = self.rate_form.parameter if self.rate_form else len(space) == 2 and self._pace()
        ordered = sorted(space.items(), key=lambda item: item[0] != first)
        return Space(dict(ordered), alike=self.alike)

    def location(self) -> str | None:
        """The free parameter that makes all lives longer or shorter, if one does."""
        declared = (
            self.shape_and_scale and self.shape_and_scale[1],
            self.rate_form and self.rate_form.parameter,
        )
        return next((name for name in declared if name in self.free), None) or self._pace()

    @quietly
    def _pace(self) -> str | None:
        """A parameter that, like a rate, moves every quantile one way.

        The level sets of life figures cross lines along it cleanly, which quadrature needs.
        """
        supports = {name: self.parameters[name] for name in self.free}
        for name in supports:
            point = {
                n: s.value(np.array([0.3, 0.3 + 0.1 * (n == name)])) for n, s in supports.items()
            }
            steps = np.diff(self.law(point).log_age(np.array([[-4.0], [-1], [0], [2]])))
            if np.all(steps > 0) or np.all(steps < 0):
                return name
        return None

    def default_for(self, name: str, rows: Rows) -> Prior:
        if b_life(name):
            return LogNormal(np.log(rows.typical_time()), SCALE_SPREAD)
        usual = super().default_for(name, rows)
        if not (name in (self.shape_and_scale or ()) and isinstance(usual, Normal)):
            return usual
        shape, scale, one = cast(tuple[str, str, float], self.shape_and_scale)
        others = {x: self.fixed.get(x, 1.0) for x in self.parameters}  # any further shape

        def standard(values: Floats) -> Law:
            return Law(type(self), {**others, shape: values, scale: one})

        known = self.fixed.get(shape) or cast(Normal, self.default_prior(shape, 1.0))
        found = moves(rows, standard, known)
        if name == shape:
            return replace(usual, mu=round(usual.mu + found.shape, 2))
        moved = self.default_prior(name, rows.typical_time() * np.exp(found.scale))
        return replace(cast(Normal, moved), sigma=found.spread)
