"""Hyperparameters from beliefs, by least squares on the prior and its predictive distribution.

Aslam's (2003) three methods are three kinds of claim: probabilities, confidence levels, and a
mode with a confidence level. The prior is integrated as the posterior of no data, so any
family and any prior will do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.specs import split_spec
from raylife.inference.core.targets import At, Target
from raylife.inference.model import bind
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.subjects import Prediction, target_of
from raylife.inference.reference.few import QuadratureReference
from raylife.inference.specification import Specification
from raylife.models.data.life_data import no_data
from raylife.models.families.family import Family
from raylife.models.families.specification import b_life
from raylife.models.life.predictions import OrderStatistic
from raylife.models.life.statements import Claim, refuse_contradictions

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

MAX_MISS = 0.05  # in a probability, or as a share of a mode
_SPREADS = (0.5, 0.15, 1.2)  # of the log of the parameter, in the priors from which to start
_BLANK = no_data()


@dataclass(frozen=True)
class Match:
    statement: str
    stated: float
    achieved: float


class _Believed:
    """A quantity or a future lifetime under a prior."""

    def __init__(self, spec: str, model: Family) -> None:
        self.future = self.target = None
        if spec in model.free or split_spec(spec)[0].lower() not in Prediction.registry:
            self.target = target_of(spec, model)
        elif not isinstance(prediction := Prediction.parse(spec), OrderStatistic):
            raise InputError(f"{spec} needs units on test; state a belief about next or a quantity")
        else:
            self.future = prediction.future(model)

    def cdf(self, prior: QuadratureReference, x: float) -> float:
        signed = self.target is not None and self.target.signed
        if x == np.inf or x <= (-np.inf if signed else 0):
            return float(x > 0)
        if self.future:
            return self.future.cdf(prior, np.array([x])).value[0]
        assert self.target is not None
        return prior.quadrature.cdf(self.target, np.array([x if signed else np.log(x)]))[0]

    def mode(self, prior: QuadratureReference, near: float) -> float:
        """The root of the slope of the log-density, by Newton's method in the log of the age."""
        if not self.future or near <= 0:
            raise InputError(
                "a mode is stated for a lifetime, above 0, as in 'mode of next = 1200'"
            )
        y, h = np.log(near), 1e-3
        for _ in range(30):
            a, b, c = (
                np.log(self.future.density(prior, np.exp([y + i * h])).value[0]) for i in (-1, 0, 1)
            )
            step = np.clip(h * (c - a) / 2 / max(2 * b - a - c, 1e-12), -1, 1)
            y += step
            if not abs(step) > 1e-5:
                break
        return float(np.exp(y))

    def plain(self, at: At) -> Floats:
        """The log of a typical value if the parameter were known."""
        if self.future:
            return self.future.unit.law(at).log_age(-0.37)
        assert self.target is not None
        return np.log(np.abs(self.target.value(at)))


class _PriorKind:
    """The priors of one name, with some values kept, as a function of free coordinates."""

    def __init__(self, spec: str) -> None:
        name, self._kept = split_spec(spec)
        if name not in Prior.registry:
            raise unknown("prior", name, Prior.registry)
        self._class = Prior.registry[name]
        self.keys = [key for key in self._class.elicited_keys(self._kept) if key not in self._kept]
        if not self.keys:
            raise InputError(f"the prior {spec} has no value left to find; try gamma")

    def __call__(self, x: Floats) -> Prior:
        values = {k: v if k == "mu" else np.exp(v) for k, v in zip(self.keys, x, strict=True)}
        return self._class.create(self._kept | values)

    def start(self) -> Floats:
        """Coordinates of some valid, proper prior."""
        rng, refusal = np.random.default_rng(0), None
        for x in [np.linspace(0, 0.7, len(self.keys)), *rng.normal(0.7, 1, (200, len(self.keys)))]:
            try:
                if self(x).proper:
                    return x
            except InputError as error:
                refusal = error
        raise refusal or InputError(
            f"{self._class.name} is improper, so it holds no belief; try gamma"
        )


def priors_for(
    claims: list[Claim], model: Specification, spec: str | None
) -> tuple[dict[str, Prior], list[Match]]:
    """With several free parameters, each claim is about one of them or a B-life, and those
    priors are independent."""
    if len(model.free) < 2 or not isinstance(model, Family):
        prior, matches = solve(claims, model, spec or "gamma")
        return {model.free[0]: prior}, matches
    names = {claim.subject: b_life(claim.subject) or claim.subject.lower() for claim in claims}
    family = model.anchored_by(dict.fromkeys(names.values(), "uniform"))
    found, matches = {}, []
    for subject, name in names.items():
        if name not in family.free:
            raise InputError(
                f"{model} has several free parameters, so each statement must be about one of "
                f"{', '.join(model.free)} or a B-life, and not {subject}; reword it, or fix all "
                "but one, as in weibull(shape=2)"
            )
        # The others have no bearing on a claim about this one, so any value will do for them.
        others = {n: float(family.parameters[n].value(0.0)) for n in family.free if n != name}
        kind = "lognormal" if family.parameters[name].lower >= 0 else "normal"
        about = [replace(claim, subject=name) for claim in claims if names[claim.subject] == name]
        found[name], met = solve(about, type(family)(**family.fixed, **others), spec or kind)
        matches += met
    return found, matches


def solve(claims: list[Claim], model: Specification, spec: str) -> tuple[Prior, list[Match]]:
    if not isinstance(model, Family) or len(model.free) != 1:
        raise InputError(
            f"elicitation needs a plain family with a free parameter, and {model} is none; "
            "choose one such as rayleigh or weibull"
        )
    kind, (name,) = _PriorKind(spec), model.free
    subjects = {claim.subject: _Believed(claim.subject, model) for claim in claims}
    refuse_contradictions(claims)
    if len(set(claims)) < len(kind.keys):
        raise _too_few(kind)
    stated = np.array([claim.low if claim.p is None else claim.p for claim in claims])
    is_mode = np.array([claim.p is None for claim in claims])

    def integrated(prior: Prior) -> QuadratureReference:
        return QuadratureReference(bind(model.with_priors({name: prior}), _BLANK), 1e-10)

    def achieved(prior: Prior) -> Floats:
        exact = integrated(prior)
        pairs = ((subjects[claim.subject], claim) for claim in claims)
        return np.array(
            [
                s.mode(exact, c.low) if c.p is None else s.cdf(exact, c.high) - s.cdf(exact, c.low)
                for s, c in pairs
            ]
        )

    def scaled(values: Floats) -> Floats:
        return np.where(is_mode, 2 * np.log(values), ndtri(np.clip(values, 1e-300, 1 - 1e-16)))

    centre = _rough_coordinate(claims, subjects, model)
    coordinate = Target(
        lambda at: model.parameters[name].coordinate(at[name]), frozenset([name]), signed=True
    )

    def placement(x: Floats) -> Floats:
        low, high = (
            integrated(kind(x)).quadrature.quantile(coordinate, p).value[0] for p in (0.16, 0.84)
        )
        return np.array([(low + high) / 2, np.log((high - low) / 2) / 5])

    achieved(kind(start := kind.start()))  # a claim that cannot be evaluated is refused here
    fits = []
    for spread in _SPREADS:
        wanted = np.array([centre, np.log(spread) / 5])
        start = _least_squares(lambda x, wanted=wanted: placement(x) - wanted, start, 2, 1e-2).x  # type: ignore[misc]
        fits.append(
            _least_squares(
                lambda x: scaled(achieved(kind(x))) - scaled(stated), start, len(claims), 1e-10
            )
        )
    best = min(fits, key=lambda found: found.cost)
    prior = Prior.parse(f"{kind(best.x):.6g}")
    values = achieved(prior)
    matches = [
        Match(str(c), float(a), float(b)) for c, a, b in zip(claims, stated, values, strict=True)
    ]
    allowed = np.where(
        is_mode, MAX_MISS * stated, np.minimum(MAX_MISS, np.minimum(stated, 1 - stated) / 2)
    )
    if not np.all(np.abs(values - stated) <= allowed):
        misses = "; ".join(
            f"{m.statement} is {m.achieved:.3g} for your {m.stated:g}" for m in matches
        )
        raise InputError(
            f"the statements contradict each other or this kind of prior: under {model}, no "
            f"{prior.name} prior meets them all. The closest is {prior}, where {misses}. "
            "Revise one, or try another --prior"
        )
    if np.linalg.svd(best.jac, compute_uv=False)[-1] < 1e-4:
        raise _too_few(kind)
    for other in fits:
        if other.cost < 1e-10 and np.abs(other.x - best.x).max() > 0.05:
            raise InputError(
                f"the statements cannot fix the prior: both {prior} and {kind(other.x):.6g} meet "
                "them; add another"
            )
    return prior, matches


def _too_few(kind: _PriorKind) -> InputError:
    return InputError(
        f"the statements cannot fix the prior: finding {' and '.join(kind.keys)} takes "
        f"{len(kind.keys)} independent facts. Add one, or keep a value, as in "
        '--prior "gamma(shape=2)"'
    )


def _rough_coordinate(claims: list[Claim], subjects: dict[str, _Believed], model: Family) -> float:
    """The value of the parameter that puts each subject nearest the numbers said of it."""
    (name,) = model.free
    support = model.parameters[name]
    u = np.arange(max(support.limits[0], -160), min(support.limits[1], 160), 0.05)
    at, misfit = At({name: support.value(u)}), np.zeros(len(u))
    for claim in claims:
        subject = subjects[claim.subject]
        plain, signed = subject.plain(at), subject.target is not None and subject.target.signed
        for end in (x for x in (claim.low, claim.high) if abs(x) < np.inf):
            is_tail = not np.isfinite([claim.low, claim.high]).all()
            if is_tail and not (signed or -np.inf < np.log(end) < np.nanmax(plain)):
                raise InputError(
                    f"{claim.subject} cannot pass {end:g}; give a value within its range"
                )
            misfit += (plain - np.log(abs(end))) ** 2 if end else 0
    return float(u[np.argmin(np.nan_to_num(misfit, nan=np.inf))])


def _least_squares(
    residuals: Callable[[Floats], Floats], start: Floats, size: int, tolerance: float
) -> "OptimizeResult":
    from scipy.optimize import least_squares

    def guarded(step: Floats) -> Floats:
        try:
            return np.nan_to_num(residuals(start + step), nan=1e3, posinf=1e3, neginf=-1e3)
        except InputError:  # outside the priors of this kind
            return np.full(size, 1e3)

    def slopes(step: Floats) -> Floats:
        here = guarded(step)
        return np.column_stack(
            [(guarded(step + 1e-5 * e) - here) / 1e-5 for e in np.eye(len(step))]
        )

    found = least_squares(guarded, 0 * start, slopes, ftol=tolerance, xtol=tolerance, max_nfev=40)
    found.x += start
    return found
