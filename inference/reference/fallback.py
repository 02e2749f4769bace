"""Two-parameter posteriors, each answer by the cheapest rule that settles it."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.posterior import Averaging, Integrand
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.density import Density, Subset
from raylife.inference.reference.lattice import ROUTE, Lattice
from raylife.inference.reference.quadrature import Quadrature

_LATTICES = ((4, 8), (8, 11))  # the fineness and the reach of each
_LOOSEST = 1e-7


class _Group:
    """A rule on some replicates. The rule numbers them from 0, and what it averages does not."""

    def __init__(self, rule: Averaging, index: Integers) -> None:
        self.rule, self.index = rule, index
        self._key = Target(lambda at: np.zeros(()), frozenset())
        self._targets: WeakKeyDictionary[Target, Target] = WeakKeyDictionary()

    def function(self, function: Integrand) -> Integrand:
        index, key = self.index, self._key
        if index[-1] == len(index) - 1:
            return function

        def renumbered(at: At) -> Floats:
            return function(at.kept(key, "at", lambda: At(at, replicate=index[at.replicate])))

        return renumbered

    def target(self, target: Target) -> Target:
        if target not in self._targets:
            self._targets[target] = replace(target, function=self.function(target.function))
        return self._targets[target]


class FallbackRules(Averaging):
    """A coarse lattice, then a fine one, then adaptive quadrature, each built when first needed."""

    max_condition = Quadrature.max_condition

    def __init__(self, density: Density, tolerance: float) -> None:
        super().__init__()
        self._density, self._is_adaptive = density, True
        # A lattice may err by as much as the outer rule of adaptive quadrature does, and no more.
        allowed = min(100 * tolerance, max(tolerance, _LOOSEST))
        self._rules: list[Callable[[Density], Averaging]] = [
            *(partial(Lattice, tolerance=allowed, fineness=n, reach=r) for n, r in _LATTICES),
            partial(Quadrature, tolerance=tolerance),
        ]
        self._groups: list[list[_Group]] = [[] for _ in self._rules]

    def lattices(self) -> "FallbackRules":
        """The same lattices, which refuse what they do not settle."""
        some = copy(self)
        some._is_adaptive, some._known = False, WeakKeyDictionary()
        some._rules, some._groups = self._rules[:-1], self._groups[:-1]
        return some

    def _first_answer(self, ask: Callable[[_Group], Answer]) -> Answer:
        value = np.full(len(self._density.replicate), np.nan)
        for build, groups in zip(self._rules, self._groups, strict=True):
            is_open = np.isnan(value)
            is_new = is_open.copy()
            for group in groups:
                is_new[group.index] = False
            if len(index := np.flatnonzero(is_new)):
                groups.append(_Group(build(Subset(self._density, index)), index))
            for group in groups:
                if (wanted := is_open[group.index]).any():
                    value[group.index[wanted]] = ask(group).value[wanted]
        if not self._is_adaptive and np.isnan(value).any():
            raise NoAnswer("no lattice settles it")
        return Answer(value, ROUTE)

    def _average(self, function: Integrand, log: Integrand | None = None) -> Answer:
        return self._first_answer(
            lambda x: x.rule._average(x.function(function), log and x.function(log))
        )

    def _log_average(self, log: Integrand) -> Answer:
        return self._first_answer(lambda x: x.rule._log_average(x.function(log)))

    def _quantile(self, target: Target, p: float) -> Answer:
        return self._first_answer(lambda x: x.rule._quantile(x.target(target), p))

    def _below(self, target: Target, value: float, weight: Target | None) -> Answer:
        return self._first_answer(
            lambda x: x.rule._below(x.target(target), value, weight and x.target(weight))
        )
