"""The exact route over discrete and continuous parameters together.

Each cell, a joint value of the discrete ones, is a stratum. Newton's method finds the mode of the
continuous parameters in every cell at once, and Laplace's approximation there shares out the Sobol
points. Each cell's points follow a Student t about its mode and are weighted by the density, so the
approximation sets only the error, which independent scrambles measure.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.special import softmax, stdtrit

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.newton import LocalMode, find_mode
from raylife.inference.core.points import Influences
from raylife.inference.core.progress import Progress, counting
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.reference.quasi_monte_carlo import ROUTE, QuasiMonteCarlo

type InCells = Callable[[Floats, Integers], Floats]  # at points of shape (point, coordinate)

NEGLIGIBLE = 27.0  # in the log of a cell's mass, below that of the heaviest
_SCRAMBLES, _BITS = 8, 30
_STEP = 0.1  # of the differences, in standard deviations
_LENGTHS = np.array([1.0, 0.3, 0.03])  # of Newton's step
_ITERATIONS, _BLOCK = 60, 2000


def conditional_modes(
    log: InCells, starts: Floats, heights: Floats, progress: Progress | None = None
) -> LocalMode:
    """In each cell, from a start with this log-density. One that is left behind has not settled."""
    count, size = starts.shape
    modes = LocalMode(
        starts.copy(), np.empty((count, size, size)), heights.copy(), heights > -np.inf
    )
    if not size:
        return modes
    best = int(heights.argmax())
    top = find_mode(lambda u: log(u.T, np.full(u.shape[1], best)), starts[best])
    if not top.settled:
        raise NoAnswer("given the discrete variables, the log-density has no mode")
    # Most cells are like the best one, so its mode and its scales start them well.
    possible = np.flatnonzero(modes.settled)
    there = log(np.tile(top.centre, (len(possible), 1)), possible)
    is_better = there > heights[possible]
    modes.centre[possible[is_better]] = top.centre
    modes.height[possible[is_better]] = there[is_better]
    modes.factor[:], modes.settled[:], heaviest = top.factor, False, float(top.log_mass)
    possible = possible[np.argsort(-modes.height[possible])]
    with counting("summing out discrete values", progress) as advance:
        for start in range(0, len(possible), _BLOCK):
            heaviest = _climb(log, modes, possible[start : start + _BLOCK], heaviest)
            advance(min(start + _BLOCK, len(possible)), len(possible))
    return modes


def _climb(log: InCells, modes: LocalMode, cells: Integers, heaviest: float) -> float:
    """Moves these cells to their modes, and gives the log of the greatest mass so far."""
    centre, factor, height, settled = modes

    def beside(moves: Floats) -> Floats:
        points = centre[cells, None] + moves @ factor[cells].swapaxes(1, 2)
        flat = log(points.reshape(-1, centre.shape[1]), cells.repeat(points.shape[1]))
        return flat.reshape(len(cells), -1)

    for _ in range(_ITERATIONS):
        slope, curvature = _differences(beside, height[cells], centre.shape[1])
        is_smooth = np.isfinite(curvature).all(axis=(1, 2))
        curvature[~is_smooth], slope[~is_smooth] = 100 * np.eye(centre.shape[1]), 0
        sizes, axes = np.linalg.eigh(curvature)
        scale = axes / np.sqrt(np.maximum(np.abs(sizes), 0.01))[:, None]
        factor[cells], slope = factor[cells] @ scale, np.einsum("cij,ci->cj", scale, slope)
        gain = (slope**2).sum(axis=1) / 2
        steps = _LENGTHS[:, None] * slope[:, None]
        reached, each = beside(steps), np.arange(len(cells))
        longest = reached.argmax(axis=1)
        rises = reached[each, longest] > height[cells]
        moves = np.einsum("cij,cj->ci", factor[cells], steps[each, longest])
        centre[cells[rises]] += moves[rises]
        height[cells[rises]] = reached[each, longest][rises]
        settled[cells] = is_smooth & (gain < 0.02)
        factor[cells[~rises & ~settled[cells]]] /= 10
        mass = height[cells] + np.linalg.slogdet(factor[cells])[1]
        heaviest = max(heaviest, mass.max(where=settled[cells], initial=-np.inf))
        # On the steep side of a log rate, Newton's model promises only half of the true gain.
        is_hopeless = is_smooth & (mass + 3 * gain < heaviest - 2 * NEGLIGIBLE)
        if not len(cells := cells[~(settled[cells] | is_hopeless)]):
            return heaviest
    if np.any(height[cells] > height.max() - NEGLIGIBLE):
        raise NoAnswer("for some values of the discrete variables, the log-density has no mode")
    return heaviest


def _differences(
    beside: Callable[[Floats], Floats], height: Floats, size: int
) -> tuple[Floats, Floats]:
    """The gradient, and minus the Hessian."""
    unit, pairs = _STEP * np.eye(size), list(combinations(range(size), 2))
    found = beside(np.vstack([unit, -unit, *(unit[i] + unit[j] for i, j in pairs)]))
    up, down, both = np.split(found - height[:, None], [size, 2 * size], axis=1)
    curvature = -(up + down)[:, None] * np.eye(size)
    for (i, j), value in zip(pairs, both.T, strict=True):
        curvature[:, i, j] = curvature[:, j, i] = up[:, i] + up[:, j] - value
    return (up - down) / (2 * _STEP), curvature / _STEP**2


class Stratified(QuasiMonteCarlo):
    """``point`` gives the variables at points in cells, and ``size`` is that of one scramble."""

    def __init__(
        self,
        log: InCells,
        point: Callable[[Floats, Integers], Point],
        modes: LocalMode,
        size: int,
        scramble: int,
    ) -> None:
        mass = np.where(modes.settled, modes.log_mass, -np.inf)
        kept, dimensions = np.flatnonzero(mass > mass.max() - NEGLIGIBLE), modes.centre.shape[1]
        # The square root spares enough points for the light cells, whose chances are wanted too.
        wanted = np.maximum(size * softmax(mass[kept] / 2) * bool(dimensions), 1)
        counts = 2 ** np.round(np.log2(wanted)).astype(int)
        self.cell, rng = kept.repeat(counts), np.random.default_rng(scramble)
        z, log_proposal = zip(
            *(_student(counts, dimensions, rng) for _ in range(_SCRAMBLES)), strict=True
        )
        u = modes.centre[self.cell] + np.einsum("pij,spj->spi", modes.factor[self.cell], z)
        flat, cell = (
            u.reshape(_SCRAMBLES * len(self.cell), dimensions),
            np.tile(self.cell, _SCRAMBLES),
        )
        volume = np.linalg.slogdet(modes.factor[kept])[1] - np.log(counts)
        log_weights = log(flat, cell).reshape(u.shape[:2]) - log_proposal + volume.repeat(counts)
        values = {name: x.reshape(1, *u.shape[:2]) for name, x in point(flat, cell).items()}
        Influences.__init__(self, values, log_weights[None], ROUTE)
        if dimensions:
            self._vouch_within(counts)

    def _vouch_within(self, counts: Integers) -> None:
        """Weights differ between cells by design, so only their spread within each is judged."""
        edges, weights = np.r_[0, counts.cumsum()[:-1]], self.weights[0]
        totals, squares = (np.add.reduceat(x.sum(axis=0), edges) for x in (weights, weights**2))
        efficiency = np.nan_to_num(totals**2 / squares) / (_SCRAMBLES * counts)
        self.efficiency = float(np.average(efficiency, weights=totals))
        if not self.efficiency > 0.05:
            raise NoAnswer(
                "given the discrete variables, the posterior is too irregular for cubature "
                f"(efficiency {self.efficiency:.2g}); sum them out in the model"
            )


def _student(counts: Integers, dimensions: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """So many points for each cell, with their log-density. Each cell has its own digital shift."""
    from scipy.stats import qmc

    if not dimensions:
        return np.empty((counts.sum(), 0)), np.zeros(counts.sum())
    net = (qmc.Sobol(dimensions, rng=rng).random(counts.max()) * 2**_BITS).astype(np.int64)
    within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    shifts = rng.integers(2**_BITS, size=(len(counts), dimensions)).repeat(counts, axis=0)
    freedom = 3 + dimensions  # heavy tails in every one of many coordinates would waste points
    z = stdtrit(freedom, ((net[within] ^ shifts) + 0.5) / 2**_BITS)
    return z, -(freedom + 1) / 2 * np.log1p(z**2 / freedom).sum(axis=1)
