"""How much to sample, and what chains must achieve. An exact fit imports only this."""

from dataclasses import dataclass
from typing import TypedDict

from raylife.inference.core.errors import unknown
from raylife.inference.core.specs import require_whole

MAX_DRAWS = 20_000_000  # over all chains
MAX_CHAINS = 64
SAMPLERS = ("auto", "metropolis", "nuts", "pymc")
MAX_RHAT = 1.01
MIN_ESS = 400
MAX_PARETO_K = 0.5  # above this an average has no finite variance, so no standard error


@dataclass(frozen=True)
class Sampling:
    """How much to sample. With no ``draws``, the number follows the cost of the likelihood."""

    seed: int
    draws: int | None = None
    chains: int = 4
    sampler: str = "auto"
    twin: int = 0  # how many earlier groups had the very same rows, and so the same stream

    def __post_init__(self) -> None:
        require_whole("the seed", self.seed, 0, 2**63 - 1)
        if self.sampler not in SAMPLERS:
            raise unknown("sampler", str(self.sampler), SAMPLERS)
        require_whole("chains", self.chains, 1, MAX_CHAINS)
        if self.draws is not None:
            require_whole(
                f"draws in each of {self.chains} chains", self.draws, 10, MAX_DRAWS // self.chains
            )


class Diagnostics(TypedDict, total=False):
    """The health of the chains, at its worst over the parameters."""

    sampler: str
    chains: int
    draws: int
    rhat: float | None
    ess_bulk: float | None
    ess_tail: float | None
    divergences: int
