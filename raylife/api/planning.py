"""Sizes a demonstration test."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from raylife.api.job import new_seed
from raylife.fits.fit import Fit
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.claims import NoCautiousPosterior
from raylife.inference.check.routes import checked_method
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import ImproperPosteriorError, InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.specs import as_number, in_words, require_whole
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import bind
from raylife.inference.priors.assignment import PriorSpecs, prior_label
from raylife.inference.questions.claims import Claim
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import subject_of
from raylife.inference.specification import Conditions, Specification, effects_of, placed
from raylife.kinds.lifetimes.plan import Plan
from raylife.models.data.life_data import LifeData, no_data
from raylife.models.data.validation import TIME_RANGE
from raylife.models.life.planning import (
    MAX_UNITS,
    Bayesian,
    Classical,
    Planner,
    RepairedTrial,
    Trial,
    require_constant_hazard,
    unless_broken,
)
from raylife.reporting import wording


@quietly
@step("planning")
def plan(
    requirement: str,
    model: Specification | str | None = None,
    prior: PriorSpecs | Fit = None,
    *,
    confidence: float = 0.9,
    units: int | None = None,
    duration: float | None = None,
    failures: int = 0,
    given: Conditions | None = None,
    method: str = "both",
    seed: int | None = None,
    repaired: bool = False,
) -> Plan:
    """The least test whose pass shows a requirement.

    Parameters
    ----------
    requirement : str
        Such as ``"reliability(t=1000) >= 0.9"``.
    model : str or model, optional
        By default, the Rayleigh. With no prior, all but one of its parameters must be fixed.
    prior : str, Prior, list, dict or Fit, optional
        What is known before the test. A ``Fit`` brings its own model. With none, the test is the
        classical one.
    confidence : float
        How sure a pass must make the requirement.
    units, duration : int and float, optional
        Give one to find the other, or both to learn what that test shows.
    failures : int
        How many units may fail in a test that is passed.
    given : str or dict, optional
        The conditions of the test, if ``prior`` is a fit with effects.
    method : {"both", "exact"}
        ``"exact"`` leaves out the check by simulated tests.
    seed : int, optional
        Repeats the result on one machine. With none, one is chosen.
    repaired : bool
        Whether a unit that fails is repaired or replaced, and runs on. The model must then have a
        constant failure rate.

    Returns
    -------
    Plan
        With ``units``, ``duration``, ``failures``, ``confidence``, ``assurance`` and ``verdict``.

    Examples
    --------
    >>> import raylife as rl
    >>> test = rl.plan("reliability(t=1000) >= 0.9", "weibull(shape=2)", units=10)
    >>> round(test.duration)
    1478
    """
    wanted, needed = as_number(confidence, "the confidence"), Requirement.parse(requirement)
    if not 0.01 <= wanted <= 1 - 1e-6:
        raise InputError(f"the confidence must lie between 0 and 1, as 0.9 does; not {wanted:g}")
    require_whole("failures", failures, 0, MAX_UNITS // 10)
    if not isinstance(repaired, bool | np.bool_):
        raise InputError(f"repaired must be True or False, not {repaired!r}")
    kind = RepairedTrial if repaired else Trial
    if units is not None:
        place = "units, which without --repaired must exceed the failures allowed,"
        least = kind(0, 0, failures).fewest_units
        require_whole("units" if repaired else place, units, least, MAX_UNITS)
    if (
        duration is not None
        and not TIME_RANGE[0] <= as_number(duration, "duration") <= TIME_RANGE[1]
    ):
        raise InputError(f"the duration must be an age above 0, not {duration:g}")
    sampling = Sampling(new_seed(seed), None, 4, "auto")
    is_checked = checked_method(method) != "exact"

    def sized(planner: Planner) -> Trial:
        if units is not None:
            return kind(units, duration or planner.duration(units, failures, wanted), failures)
        if duration is not None:
            return kind(planner.units(duration, failures, wanted), duration, failures)
        raise InputError("give --units to find the duration, or --duration to find the units")

    planner: Planner
    cautions: tuple[Caution, ...] = ()
    doubts: tuple[Caution, ...] = ()
    if isinstance(prior, Fit):
        if repaired:
            require_constant_hazard(prior.model)
        planner, basis, doubts = _from_fit(prior, model, given, needed, sized, kind)
        cautions = (*prior.warnings, *doubts)
    else:
        chosen = Specification.parse(model or "rayleigh").with_priors(prior)
        if given and not effects_of(chosen):
            raise InputError(
                "--given chooses the conditions of a fit with effects; give that fit as "
                "--prior FILE.nc, or drop --given"
            )
        (chosen,) = placed(chosen, given or None).values()
        if repaired:
            require_constant_hazard(chosen)
        planner = _from_priors(chosen, needed, sampling, sized, kind)
        basis = ", ".join(f"{name} ~ {x:g}" for name, x in chosen.priors.items())
    trial, classical = sized(planner), None
    if not isinstance(planner, Classical) and len(planner.spec.unknowns) == 1:
        with suppress(InputError):
            _ = (found := Classical(planner.spec, needed, trial=kind)).typical
            classical = found
    rows = planner.rows(trial, np.random.default_rng(sampling.seed) if is_checked else None)
    if trial.units and trial.duration and None in (units, duration):
        less = {"duration": 0.99 * trial.duration} if units else {"units": trial.units - 1}
        rows = unless_broken(
            rows, planner.unless_least(trial, wanted, kind(**trial._asdict() | less))
        )
    used = sampling.seed if is_checked else None
    return Plan(planner, classical, *trial, wanted, tuple(rows), basis, used, cautions, not doubts)


def _from_fit(
    fit: Fit,
    model: Specification | str | None,
    given: Conditions | None,
    needed: Requirement,
    sized: Callable[[Planner], Trial],
    kind: type[Trial],
) -> tuple[Planner, str, tuple[Caution, ...]]:
    """A test must add to what the fit may claim, which under default priors is its confidence."""
    if not fit.model.unknowns:
        raise InputError(f"no test can add to {fit.model:g}, which is known; free a parameter")
    if model is not None and str(Specification.parse(model)) != str(fit.model):
        raise InputError(f"the fit that is the prior has the model {fit.model}; leave out --model")
    (where, chosen), *others = placed(fit.model, given or fit.request.given).items()
    if others:
        raise InputError("the fit has several conditions; choose those of the test with --given")
    basis = wording.under(
        f"the fit of {fit.data}", where or "the reference" * bool(effects_of(chosen))
    )
    claim = Claim.confidence(subject_of(needed.quantity, chosen, where), needed)
    try:
        cases = fit.claimant.cases(claim)
    except NoCautiousPosterior as reason:
        words = f"This plan rests on the fit's default priors, and shows nothing, since {reason}."
        return Bayesian(chosen, needed, fit.analysis, trial=kind), basis, (Caution("prior", words),)
    planners = [
        (held, Bayesian(chosen.fixing(held), needed, base, trial=kind)) for held, base in cases
    ]
    held, planner = (
        max(planners, key=lambda x: _demand(x[1], sized)) if len(cases) > 1 else planners[0]
    )
    return planner, f"{basis}, at its worst {in_words(held)}" if held else basis, ()


def _demand(planner: Planner, sized: Callable[[Planner], Trial]) -> tuple[float, float]:
    """The size of the test that it needs, and then how little a test of that size shows."""
    trial = sized(planner)
    return trial.units * trial.duration, -planner.confidence(trial).value[0]


def _from_priors(
    model: Specification,
    needed: Requirement,
    sampling: Sampling,
    sized: Callable[[Planner], Trial],
    kind: type[Trial],
) -> Planner:
    vague = [n for n in model.free if n not in model.priors or not model.priors[n].proper]
    if model.free and not vague:
        return Bayesian(
            model, needed, Analysis(bind(model, no_data()), "exact", sampling), trial=kind
        )
    if len(model.unknowns) != 1:
        raise InputError(
            f"a plan needs one free parameter, or a proper prior on each; {model} has "
            f"{', '.join(model.free) or 'none'}. Fix the shape, as in weibull(shape=2), or give "
            "priors (raylife elicit finds them) or a saved fit with --prior"
        )
    classical = Classical(model, needed, trial=kind)
    if not model.priors:
        return classical
    # An imagined pilot test makes the prior proper, and its likelihood is divided out later. It is
    # half as long as the classical test, so that the ratio of the two likelihoods stays bounded.
    units, duration, failures = sized(classical)
    if kind is RepairedTrial:
        units += failures  # in the pilot, other units stand in for those that fail
    rows = [(duration / 2, np.inf, units - failures), (0, duration / 2, failures)]
    lower, upper, count = zip(*(row for row in rows if row[2]), strict=True)
    data = LifeData(lower, upper, count=count)
    try:
        base = Analysis(bind(model, data), "exact", sampling)
    except ImproperPosteriorError:
        raise InputError(
            f"under {prior_label(model.priors)}, a pass with {failures} failures gives no proper "
            "posterior; leave the prior out for the classical test, or give a proper one"
        ) from None
    return Bayesian(model, needed, base, Trial(units, duration / 2, failures), trial=kind)
