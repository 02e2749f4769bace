"""A target is any scalar function of a model's parameters that a posterior can be asked about."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point, Reals


class At(dict[str, Floats]):
    """Parameter values by name, with the index of each value's data set under ``"replicate"``.

    It remembers the targets evaluated at it, since losses ask about the same one many times.
    """

    def __init__(self, *args: Mapping[str, Floats | Integers], **values: Floats | Integers) -> None:
        super().__init__(*cast(tuple[Point], args), **cast(Point, values))

    @cached_property
    def _memo(self) -> WeakKeyDictionary[object, dict[str, object]]:
        return WeakKeyDictionary()

    @property
    def shape(self) -> tuple[int, ...]:
        """That to which all the values broadcast."""
        return np.broadcast_shapes(*{np.shape(x) for x in self.values()})

    def kept[T](self, owner: object, name: str, make: Callable[[], T]) -> T:
        """What ``make`` gives, remembered for as long as these points and ``owner`` live."""
        known = self._memo.setdefault(owner, {})
        if name not in known:
            known[name] = make()
        return cast(T, known[name])

    @property
    def replicate(self) -> Integers:
        return cast(Integers, self["replicate"])


class Form(NamedTuple):
    """How a target depends on one rate r, which is all that a closed form needs to know.

    With a ``power`` it is origin + A r^power, and without one it is exp(-A r).
    """

    rate: str
    power: float | None
    origin: Callable[[At], Reals] = lambda at: 0.0


class Never(NamedTuple):
    """A value that may be infinite. A quantile with ``share`` above it exists only if that is rare.

    ``chance`` is the chance of it given the parameters. With a ``cause``, the model means it to
    happen, as when some units cannot fail. With none, a tail has merely grown too heavy.
    """

    chance: "Target"
    cause: str | None = None
    share: float = 1.0


type Tilt = Callable[[At], Floats]  # the log of what is averaged


@dataclass(frozen=True, eq=False)
class Target:
    """A function of the parameters.

    Attributes
    ----------
    function
        Gives the value, or its logarithm if ``in_logs``, which reaches further into the tails.
    uses
        The parameters that it depends on.
    signed
        Whether it can be negative; None if that is not known.
    discrete, whole
        Whether it takes isolated values, and whether those are whole numbers.
    bounded
        Whether it is known to have a largest size, so that its moments exist.
    foreign
        Whether a user wrote it, so that an infinity may be no more than an overflow.
    is_costly
        Whether each of its values is an integral over quantiles that must be searched for.
    has_kinks
        Whether its slope jumps again and again, so that the slope at one point says little.
    never
        When it is infinite, if the model means it to be so at times.
    identity
        Says what is wrong, if its values at some points break the quantity's definition.
    """

    function: Callable[[At], Floats]
    uses: frozenset[str]
    in_logs: bool = False
    signed: bool | None = False
    discrete: bool = False
    foreign: bool = False
    form: Form | None = None
    identity: Callable[[At, Floats], str | None] | None = None
    never: Never | None = None
    bounded: bool = False
    whole: bool = False
    is_costly: bool = False
    has_kinks: bool = False

    def value(self, at: At) -> Floats:
        return self._get(at, "value")

    def log(self, at: At) -> Floats:
        return self._get(at, "log")

    def log_size(self, at: At) -> Floats:
        """The log of the absolute value."""
        return self.log(at) if self.signed is False else np.log(np.abs(self.value(at)))

    def ordinal(self, at: At) -> Floats:
        """An increasing function of the value, on a scale fit for finding quantiles."""
        return np.clip(self.log(at), -800.0, 800.0) if self.signed is False else self.value(at)

    def from_ordinal(self, y: Floats) -> Floats:
        return np.exp(y) if self.signed is False else y

    def is_infinite(self) -> "Target":
        """The target that is 1 where this one is infinite, and 0 elsewhere."""
        return Target(
            lambda at: 1.0 * (self.log(at) == np.inf),
            self.uses,
            signed=None,
            is_costly=self.is_costly,
        )

    def holding(self, values: Mapping[str, float]) -> "Target":
        """The same function of the other parameters, with these fixed."""

        def whole(at: At) -> At:
            return At(at, **{name: np.asarray(x) for name, x in values.items()})

        test = self.identity
        return replace(
            self,
            function=lambda at: self.function(whole(at)),
            uses=self.uses - values.keys(),
            form=None,
            identity=test and (lambda at, x: test(whole(at), x)),
        )

    def derive(
        self, function: Callable[[Floats, Floats], Floats], by_replicate: Floats
    ) -> "Target":
        """The target ``function(d, x)``, where d is given for each replicate."""
        return Target(
            lambda at: function(by_replicate[at.replicate], self.value(at)),
            self.uses,
            signed=None,
            discrete=self.discrete,
            foreign=True,
        )

    def _get(self, at: At, scale: str) -> Floats:
        known = at.kept(self, "scales", dict[str, Floats])
        if not known.keys() & {"log", "value"}:
            known["log" if self.in_logs else "value"] = np.broadcast_to(self.function(at), at.shape)
        if scale not in known:
            known[scale] = np.exp(known["log"]) if self.in_logs else np.log(known["value"])
        return known[scale]
