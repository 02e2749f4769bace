"""Named parameters, each fixed at a number or free under a prior, as users write them."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.space import Support
from raylife.inference.core.specs import Arguments, Named, as_number
from raylife.inference.priors.prior import Prior, is_borrowed

type PriorSpecs = str | Prior | Iterable[str | Prior] | Mapping[str, str | Prior] | None

_NAMED = re.compile(r"((?:[^=()]|\([^()]*\))+)=(.*)", re.DOTALL)  # the name closes its brackets


def named_priors(
    priors: PriorSpecs, rename: Callable[[str], str] = str
) -> tuple[dict[str, str | Prior], list[str | Prior]]:
    """The priors that name their parameters, and those that do not."""
    if priors is None or isinstance(priors, Mapping):
        return {rename(str(name)): prior for name, prior in (priors or {}).items()}, []
    named: dict[str, str | Prior] = {}
    unnamed: list[str | Prior] = []
    for prior in priors if isinstance(priors, list | tuple) else [priors]:
        if not (isinstance(prior, str) and (match := _NAMED.fullmatch(prior))):
            unnamed.append(cast(str | Prior, prior))
        elif (name := rename(match[1].strip())) in named:
            raise InputError(f"{name} is given two priors; keep one")
        else:
            named[name] = match[2].strip()
    return named, unnamed


def adopted(priors: PriorSpecs) -> PriorSpecs:
    """The same with a `Prior` for each PyMC or PreliZ distribution, whose text omits its values."""
    if isinstance(priors, Mapping):
        return {name: cast(Prior, adopted(prior)) for name, prior in priors.items()}
    if isinstance(priors, list | tuple):
        return [cast(Prior, adopted(prior)) for prior in priors]
    return Prior.parse(priors) if is_borrowed(priors) else priors


def prior_label(priors: PriorSpecs) -> str:
    """Priors as the user wrote them."""
    priors = adopted(priors)
    if isinstance(priors, Mapping):
        return ", ".join(f"{name}={prior}" for name, prior in priors.items())
    if isinstance(priors, list | tuple):
        priors = ", ".join(map(str, priors))
    return str(priors or "default")


class Parameterised(Named):
    """Give each parameter a number to fix it, a prior, or nothing for the default."""

    parameters: ClassVar[Mapping[str, Support]]

    def __init__(self, **values: object) -> None:
        self._fixed: dict[str, float] = {}
        self._priors: dict[str, Prior] = {}
        for name, value in values.items():
            if name not in self.parameters:
                raise unknown(f"parameter of {self.name}", name, self.parameters)
            if isinstance(value, str | Prior | type) or is_borrowed(value):
                self._priors[name] = self._checked_prior(name, Prior.parse(value))
            elif value is not None:
                self._fixed[name] = self._checked_value(name, value)

    @property
    def fixed(self) -> Mapping[str, float]:
        """The values of the fixed parameters."""
        return MappingProxyType(self._fixed)

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the continuous parameters that are estimated."""
        return tuple(name for name in self.parameters if name not in self._fixed)

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The priors given so far."""
        return MappingProxyType({n: self._priors[n] for n in self.free if n in self._priors})

    def with_priors(self, priors: PriorSpecs) -> Self:
        """A copy with these priors.

        In a family, one on a B-life such as ``B10`` makes that a parameter in place of the scale.

        Parameters
        ----------
        priors : str, Prior, list or dict
            A mapping by parameter, or specs written ``[NAME=]PRIOR``. Those with no name go to the
            free parameters in order.

        Returns
        -------
        model
            Of the same class. This one is unchanged.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.Weibull().with_priors("shape=gamma(shape=4, rate=2)").priors["shape"])
        gamma(shape=4, rate=2)
        """
        model, given = copy.copy(self), self._assign(priors)
        for alias in given.keys() & self.aliases.keys():
            given = dict.fromkeys(self.aliases[alias], given.pop(alias)) | given
        checked = {name: self._checked_prior(name, Prior.parse(x)) for name, x in given.items()}
        model._priors = self._priors | checked
        return model

    def fixing(self, values: Mapping[str, float]) -> Self:
        """A copy in which these parameters are fixed too."""
        model = copy.copy(self)
        model._fixed = self._fixed | dict(values)
        return model

    def without_priors(self) -> Self:
        model = copy.copy(self)
        model._priors = {}
        return model

    @property
    def aliases(self) -> Mapping[str, tuple[str, ...]]:
        """Names by which one prior goes to several parameters."""
        return {}

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return dict.fromkeys(cls.parameters, False)

    def arguments(self) -> Arguments:
        return dict(self._fixed)

    def __repr__(self) -> str:
        return f"<model {self}{''.join(f', {n} ~ {p}' for n, p in self.priors.items())}>"

    @staticmethod
    def parameter_name(words: str) -> str:
        """The name of a parameter that can be written in several ways."""
        return words

    def _assign(self, priors: PriorSpecs) -> dict[str, str | Prior]:
        named, unnamed = named_priors(priors, self.parameter_name)
        return named | self._in_order(unnamed, [name for name in self.free if name not in named])

    def _in_order(self, priors: list[str | Prior], names: list[str]) -> dict[str, str | Prior]:
        """Give the priors that name no parameter to the parameters that are left."""
        if priors and len(priors) != len(names):
            raise InputError(
                f"{self} has the free parameters {', '.join(self.free) or '(none)'}; give each at "
                "most one prior, written NAME=PRIOR"
            )
        return dict(zip(names, priors, strict=False))

    def _checked_value(self, name: str, value: object) -> float:
        number = as_number(value, f"in {self.name}, {name}")
        support = self.parameters[name]
        if not support.contains(number):
            raise InputError(f"{self.name} needs {name} in ({support.lower:g}, {support.upper:g})")
        return number

    def _checked_prior(self, name: str, prior: Prior) -> Prior:
        if name in self._fixed:
            raise InputError(f"{name} is fixed in {self}; drop either its value or its prior")
        if name not in self.parameters:
            raise unknown(f"free parameter of {self}", name, self.free)
        if -np.inf < prior.support.lower < self.parameters[name].lower:
            raise InputError(
                f"the prior {prior} reaches below {self.parameters[name].lower:g}, where {name} "
                "cannot lie; raise its lower end"
            )
        if prior.is_listed:
            self._check_list(prior)
        return prior

    def _check_list(self, prior: Prior) -> None:
        raise InputError(f"the prior {prior} holds a list, but {self.name} takes single numbers")
