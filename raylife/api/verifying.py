"""Checks of a user's own work: a closed form, or a new family, prior or loss."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.api.studying import is_builder, model_and_design
from raylife.inference.check.verdicts import overall
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.specs import is_built_in, require_whole, spec_name
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import Loss, LossSpec
from raylife.inference.questions.subjects import PredictionSpec, QuantitySpec
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.data.life_data import LifeData
from raylife.models.families.family import Family
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.verification import Case, ClaimedFormula
from raylife.reporting.blocks import Block, Facts, Listing, Verdict
from raylife.reporting.shown import Shown
from raylife.reporting.wording import number

if TYPE_CHECKING:
    from raylife.inference.check.conformance import Check
    from raylife.models.custom.studied import Build, Built, Simulate

_SAMPLED = 3  # data sets on which MCMC confirms an agreement


@dataclass(frozen=True, repr=False)
class Verification(Shown):
    """The ``verdict`` on a formula. A ``counterexample`` has ``data``, ``claimed`` and ``row``."""

    verdict: str
    message: str
    counterexample: Case | None = None

    def blocks(self) -> list[Block]:
        lines: list[tuple[str, str]] = [("Verdict", Verdict(f"{self.verdict}: {self.message}"))]
        if case := self.counterexample:
            row = case.row
            lines += [("Design", str(case.design)), ("Data", _typed(case.data))]
            lines += [("At", number(case.at))] * (case.at is not None)
            lines += [
                ("Formula", case.error or number(case.claimed, 9)),
                ("Exact", f"{number(row.exact, 9)} ({row.route})"),
                ("MCMC", f"{number(row.mcmc)} ± {number(row.mcse, 2)}"),
            ]
        return [Facts(lines)]


def _typed(data: object) -> str:
    if not isinstance(data, LifeData):
        return textwrap.shorten(repr(data), 1000)

    def row(lower: float, upper: float, count: float) -> str:
        time = f"{lower:g}+" if upper == np.inf else f"<{upper:g}" if lower == 0 else f"{upper:g}"
        return time + f" (×{count:g})" * (count > 1)

    rows = list(map(row, data.lower.tolist(), data.upper.tolist(), data.count.tolist()))
    return ", ".join(rows if len(rows) <= 60 else [*rows[:40], "…", *rows[-10:]])


@quietly
@step("trying the formula")
def verify(
    formula: Callable[..., float],
    model: "Specification | str | Build",
    design: "Design | str | Simulate | None" = None,
    prior: PriorSpecs = None,
    *,
    simulate: "Simulate | None" = None,
    loss: LossSpec = "squared",
    of: QuantitySpec | None = None,
    predict: PredictionSpec | None = None,
    statistic: str | None = None,
    level: float = 0.95,
    truth: Mapping[str, float] | None = None,
    trials: int = 40,
    tolerance: float = 1e-6,
    seed: int = 0,
) -> Verification:
    """Hold a closed form against quadrature and MCMC on generated data sets.

    Parameters
    ----------
    formula : function
        ``formula(data)`` of a ``LifeData``, or ``formula(data, y)`` for a predictive ``density``,
        ``probability`` or ``exceedance``.
    model : str, model or function
        A spec such as ``"weibull"``, an object, or a function from data to a ``pm.Model``.
    design : str or Design
        The test that makes the data, such as ``"type-ii(n=20, above=5)"``.
    prior : str, Prior, list or dict, optional
        Priors by parameter, or in order. A free parameter with none gets its default.
    simulate : function, optional
        For a PyMC model, in place of a design: from the true values and a generator to data.
    loss : str, Loss or function
        The loss under which the formula is an estimate or a risk.
    of : str, Quantity or function, optional
        The quantity. By default, the first free parameter.
    predict : str or Prediction, optional
        The prediction, if the formula is about one.
    statistic : str, optional
        What the formula gives: ``estimate`` (the default), ``risk``, ``lower``, ``median`` or
        ``upper``. With ``predict``, any statistic of that prediction, by default ``density``.
    level : float
        The probability of each interval and one-sided bound.
    truth : dict, optional
        The parameters from which to generate. By default they vary, following the prior.
    trials : int
        The number of data sets.
    tolerance : float
        The relative difference that still counts as agreement.
    seed : int
        Chooses the data sets and the draws.

    Returns
    -------
    Verification
        With a ``verdict``, a ``message`` and any ``counterexample``.

    Examples
    --------
    >>> import raylife as rl
    >>> def mean(data):
    ...     return len(data) / (data.lower**2).sum()
    >>> rl.verify(mean, "rayleigh", "type-ii(n=8)", "jeffreys", trials=5).verdict
    'agrees'
    """
    given, plan = model_and_design(model, simulate or design, truth, is_rough=False)
    given = given.with_priors(prior)
    if truth and is_builder(model):
        truth = cast("dict[str, float]", cast("Built", given).spread(truth))
    if not (isinstance(given, LifetimeSpec) or is_builder(model)):
        raise InputError(f"verify takes a model of lifetimes, and {given.name} is of another kind")
    require_whole("trials", trials, 1, 100_000)
    if truth is not None and (missing := {*given.estimated} - truth.keys()):
        raise InputError(f"truth needs a value for {', '.join(sorted(missing))}")
    statistic = statistic or ("estimate" if predict is None else "density")
    quantity = next(iter(given.free), None) if of is None else of
    claim = ClaimedFormula(
        formula, given, statistic, quantity, loss, predict, level, dict(truth) if truth else None
    )
    rng, cases = np.random.default_rng(seed), []
    for _ in range(trials):
        case = claim.case(plan, rng)
        if case and case.misses(tolerance):
            found = claim.confirmed(claim.smallest(case, tolerance, rng), seed)
            if found.row.verdict == "disagrees":
                return Verification(
                    "inconclusive", "the formula differs, but so do the two routes.", found
                )
            return Verification("disagrees", "the formula is wrong on this data set.", found)
        cases += [case] if case and case.row.exact is not None else []
    if not cases:
        return Verification(
            "undefined", f"the {statistic} exists on none of the {trials} data sets."
        )
    worst = max(
        abs(case.claimed - (case.row.exact or 0)) / abs(case.row.exact or 1) for case in cases
    )
    sampled = overall(claim.confirmed(case, seed).row.verdict for case in cases[:_SAMPLED])
    skipped = f" On {trials - len(cases)} more there was no exact {statistic}." * (
        len(cases) < trials
    )
    return Verification(
        "agrees" if sampled == "agrees" else "inconclusive",
        f"the formula is within {worst:.1g} of the exact value, relative, on {len(cases)} data "
        f"sets. MCMC, on the first {min(_SAMPLED, len(cases))}: {sampled}.{skipped}",
    )


@dataclass(frozen=True, repr=False)
class Conformance(Shown):
    """The ``checks`` of one piece, each with a ``name``, ``passed`` and ``detail``."""

    checks: "tuple[Check, ...]"

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def blocks(self) -> list[Block]:
        rows = [
            (c.name, Verdict("passed" if c.passed else "failed"), c.detail) for c in self.checks
        ]
        return [Listing(("check", "result", ""), rows)]


@quietly
@step("testing")
def conformance(piece: Family | Prior | LossSpec | type[Family | Prior]) -> Conformance:
    """Test a family, a prior or a loss: normalisation, tails, gradients, quantiles and draws.

    A family is tried at its fixed values, and at values near one for the rest.

    Parameters
    ----------
    piece : Family, Prior, Loss, their class or a spec
        What to test.

    Returns
    -------
    Conformance
        With ``passed``, and ``checks`` that each name a remedy.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.conformance(rl.losses.Linex(c=1)).passed
    True
    """
    from raylife.inference.check import conformance as checks
    from raylife.models.families.conformance import family_checks

    if isinstance(piece, str):
        name, kinds = spec_name(piece), (Family, Prior, Loss)
        # A user's piece first, since a prior and a family may share a name.
        found_in = [kind for kind in kinds if name in kind.registry]
        if not found_in:
            raise unknown("family, prior or loss", name, [n for x in kinds for n in x.registry])
        piece = min(found_in, key=lambda kind: is_built_in(kind.registry[name])).parse(piece)
    if isinstance(piece, type) and issubclass(piece, Family | Prior | Loss):
        piece = piece.parse(piece)
    if isinstance(piece, Family):
        supports = piece.parameters.items()
        values = {name: float(s.value(0.3 + 0.5 * i)) for i, (name, s) in enumerate(supports)}
        found = family_checks(type(piece), values | dict(piece.fixed))
    elif isinstance(piece, Prior):
        found = checks.prior_checks(piece)
    elif callable(piece):
        found = checks.loss_checks(Loss.parse(piece))
    else:
        raise InputError(
            f"{piece!r} is not a family, a prior or a loss; give the class or an object"
        )
    return Conformance(tuple(checks.run(found)))
