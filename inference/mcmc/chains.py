"""The draws as ArviZ's groups, and whether they can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from raylife.inference.core.arrays import Flags, Floats, Point
from raylife.inference.core.points import Points
from raylife.inference.core.results import finite
from raylife.inference.mcmc.convergence import diagnose
from raylife.inference.mcmc.draws import DIMS, Draws
from raylife.inference.mcmc.settings import MAX_RHAT, MIN_ESS, Diagnostics

type Statistics = Mapping[str, Floats | Flags]  # of the sampler, at each draw

_FEWER = 4000  # in each chain


class Convergence(NamedTuple):
    """The worst value over the parameters, for each replicate."""

    rhat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    divergences: int

    @property
    def ess(self) -> Floats:
        return np.minimum(self.ess_bulk, self.ess_tail)

    def complaint(self) -> str | None:
        """Why the chains of a single fit cannot be trusted."""
        if self.divergences:
            return f"{self.divergences} transitions diverged"
        faults = {
            f"only {self.ess.min():.0f} effective draws": self.ess.min() >= MIN_ESS,
            f"the chains differ (R-hat {self.rhat.max():.3f})": self.rhat.max() <= MAX_RHAT,
        }
        found = " and ".join(fault for fault, passed in faults.items() if not passed)
        return f"{found}; take more draws" if found else None


@dataclass(frozen=True)
class Chains:
    """``posterior`` and ``sample_stats``, with the dimensions replicate, chain and draw."""

    tree: dict[str, xr.Dataset]  # a DataTree would refuse a level such as 3/4 in a name
    continuous: tuple[str, ...]
    is_ours: bool = True  # a user's own draws are what is being checked, so none are added

    @classmethod
    def of(
        cls,
        values: Point,
        statistics: Statistics,
        continuous: tuple[str, ...],
        is_ours: bool = True,
    ) -> Self:
        groups = {
            group: xr.Dataset({name: (DIMS, x) for name, x in arrays.items()})
            for group, arrays in (("posterior", values), ("sample_stats", statistics))
        }
        return cls(groups, continuous, is_ours)

    def __getstate__(self) -> dict[str, object]:
        """For another process. What is kept with the draws holds functions."""
        return {name: x for name, x in vars(self).items() if not isinstance(x, Points)}

    @cached_property
    def values(self) -> dict[str, Floats]:
        return {str(name): x.to_numpy() for name, x in self.tree["posterior"].data_vars.items()}

    @property
    def method(self) -> str:
        if not self.is_ours:
            return "your own"
        if "energy" in self.tree["sample_stats"]:  # which only pm.sample is asked to keep
            return "PyMC"
        return "Metropolis" if "accepted" in self.tree["sample_stats"] else "NUTS"

    def health(self) -> Diagnostics:
        """Those of a single fit, as users are given them."""
        found, (_, count, draws) = self.diagnostics, self.draws.shape
        return {
            "sampler": self.method,
            "chains": count,
            "draws": draws,
            "rhat": finite(found.rhat),
            "ess_bulk": finite(found.ess_bulk),
            "ess_tail": finite(found.ess_tail),
            "divergences": found.divergences,
        }

    @cached_property
    def draws(self) -> Points:
        """A study averages over its replicates, so needs no error for any one of them."""
        weights = self.tree["sample_stats"].get("log_weight")
        kind = Draws if self.tree["posterior"].sizes["replicate"] == 1 else Points
        return kind(self.values, None if weights is None else weights.to_numpy())

    @cached_property
    def fewer(self) -> Points:
        """Evenly spaced `draws`."""
        if (step := self.draws.shape[2] // _FEWER) < 2:
            return self.draws
        thinned = {group: x.isel(draw=np.s_[::step]) for group, x in self.tree.items()}
        return replace(self, tree=thinned).draws

    @cached_property
    def diagnostics(self) -> Convergence:
        found = np.stack([diagnose(self.values[name]) for name in self.continuous], axis=1)
        diverging = self.tree["sample_stats"].get("diverging")
        divergences = 0 if diverging is None else int(diverging[0].sum())
        bulk, tail = found[1:].min(axis=1)
        return Convergence(found[0].max(axis=0), bulk, tail, divergences)
