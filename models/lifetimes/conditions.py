"""What a model with effects assumes beyond its data: the reach of a relation, and one shape."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from raylife.inference.check.warning import WARNING_RATE, Adequacy
from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.peaks import locate
from raylife.inference.core.targets import At
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import coarsened
from raylife.models.effects.mission import values_in
from raylife.models.effects.regression import Regression
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.effects.terms import Slope
from raylife.models.families import Weibull
from raylife.models.families.law import Law
from raylife.models.lifetimes.adequacy import residuals
from raylife.models.lifetimes.likelihood import unit_log_likelihood
from raylife.models.lifetimes.model import Lifetimes

_LEAST_FAILURES = 3  # at a level, for it to have a shape of its own
_MOST_LEVELS = 30  # with more, the units are cut into bands of fitted life
_LOG_SHAPES = np.linspace(-2.5, 2.5, 101)


def reach(spec: Regression, rows: Rows) -> Iterator[tuple[bool, str]]:
    """For each stress of a new unit that lies beyond the failures: whether it lies beyond the
    whole test too, and how far."""
    rows = spec.spells(rows)[0]
    for term, x in _furthest(spec):
        for numbers, name in (
            (term.numbers, "tested"),
            (term.numbers[rows.upper < np.inf], "with failures"),
        ):
            if len(numbers) and not numbers.min() <= x <= numbers.max():
                low, high = numbers.min(), numbers.max()
                nearest, side = (low, "below") if x < low else (high, "above")
                widths = abs(term.effect.g(x) - term.effect.g(nearest)) / np.ptp(term.x)
                yield (
                    name == "tested",
                    (
                        f"{term.column}={x:g} lies {abs(x - nearest):g} {side} the range {name}, "
                        f"{low:g} to {high:g}, or {widths:.0%} of the tested "
                        f"span. Life there rests on the {term.effect.name} relation, which the "
                        "interval takes as certain."
                    ),
                )
                break


def steps_to_come(spec: SteppedRegression, rows: Rows) -> Iterator[str]:
    """For each stress beyond the tested range, to which the profile of a running unit goes on."""
    steps = spec.step_of[np.unique(rows.place[rows.upper == np.inf])]
    for tested, term in zip(spec.terms, spec.by_step, strict=True):
        if isinstance(tested, Slope) and isinstance(term, Slope):
            low, high, own = tested.numbers.min(), tested.numbers.max(), term.numbers[steps]
            if len(beyond := own[(own < low) | (own > high)]):
                yield (
                    f"The profile goes on to {term.column}={beyond[0]:g}, outside the range "
                    f"tested, {low:g} to {high:g}. A count of failures that reaches that step "
                    f"rests on the {term.effect.name} relation, which the interval takes as "
                    "certain."
                )


def _furthest(spec: Regression) -> Iterator[tuple[Slope, float]]:
    """Each stress of a new unit. Under a mission, its least and its greatest."""
    for term in (term for term in spec.terms if isinstance(term, Slope)):
        own = [term.ref if x is None else float(x) for x in values_in(spec.conditions[term.column])]
        yield from ((term, x) for x in sorted({min(own), max(own)}))


def is_overfitted(model: Lifetimes) -> bool:
    """Whether there are so many levels that residuals at a central value are not exponential."""
    size = len(model.spec.unknowns)
    return isinstance(model.spec, Regression) and size > 10 and size**2 > 2 * model.failures


def one_shape(spec: Regression, rows: Rows, point: At) -> Adequacy:
    """A likelihood-ratio test that the residuals have the same Weibull shape at every level."""
    level, hazards = rows.place[:, 0], residuals(spec, rows, point)
    if level.max() >= _MOST_LEVELS:
        if isinstance(spec, SteppedRegression):
            return Adequacy(None, None, "With so many histories, one shape for all is not tested.")
        life = np.asarray(spec.laws(point, rows.place).values["log_factor"])[:, 0]
        level = (
            np.quantile(life[rows.upper[:, 0] < np.inf], [0.25, 0.5, 0.75]).searchsorted(life)
            if np.any(rows.upper < np.inf)
            else 0 * level
        )
    profiles, counts = [], []
    for group in (coarsened(hazards.take(level == i), 200) for i in np.unique(level)):
        seen = group.take((group.upper < np.inf) & (group.lower > 0))
        if seen.units.sum() >= _LEAST_FAILURES and len(np.unique(seen.upper)) > 1:
            profiles.append(_profile(group))
            counts.append(seen.units.sum())
    if len(profiles) < 2:
        return Adequacy(
            None, None, "Too few levels have several failures to test whether one shape serves all."
        )
    table, spare = np.array(profiles), np.array(counts)
    # Each level's own scale biases its shape upwards; Bartlett's correction allows for that.
    ratio = (
        2 * (table.max(axis=1).sum() - table.sum(axis=0).max()) / (1 + np.mean(2 / (spare - 0.5)))
    )
    p = float(chdtrc(len(table) - 1, max(ratio, 0)))
    evidence = f"{len(table)} levels; p = {p:.2g}"
    if not p < WARNING_RATE:
        return Adequacy(
            True, p, f"The data show no sign that the shape differs by level ({evidence})."
        )
    spread = np.exp(np.ptp(_LOG_SHAPES[table.argmax(axis=1)]))
    return Adequacy(
        False,
        p,
        f"One shape does not serve all levels: theirs differ by a factor of {spread:.2g} "
        f"({evidence}). The cause of failure may change with the conditions; fit the levels apart "
        "with --by, and leave out those that differ.",
    )


def _profile(rows: Rows) -> Floats:
    """The greatest log-likelihood over the scale, at each of a grid of shapes."""

    def log(line: Integers, u: Floats) -> Floats:
        law = Law(Weibull, {"shape": np.exp(_LOG_SHAPES[line]), "scale": np.exp(u)})
        each = unit_log_likelihood(law, rows.take(np.s_[:, None]))
        return np.tensordot(rows.units[:, 0], each, 1)

    lines = np.arange(len(_LOG_SHAPES))[:, None]
    return np.fmax(
        log(lines, locate(log, len(lines), (-100.0, 100.0)).centre[:, None])[:, 0], -np.inf
    )
