"""From beliefs to a prior, and from a prior to what it predicts."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from raylife.api.fitting import fit
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.specs import Several, as_list
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.subjects import PredictionSpec
from raylife.inference.specification import Specification
from raylife.models.data.life_data import no_data
from raylife.models.life import elicitation
from raylife.models.life.elicitation import Match
from raylife.models.life.statements import parse_statements
from raylife.reporting.blocks import Block, Listing
from raylife.reporting.shown import Shown
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, repr=False)
class Elicited(Shown):
    """The ``priors`` by parameter, and the ``matches`` between them and each statement."""

    model: Specification
    priors: dict[str, Prior]
    matches: tuple[Match, ...]

    @property
    def parameter(self) -> str:
        """The first parameter that was given a prior, which is often the only one."""
        return next(iter(self.priors))

    @property
    def prior(self) -> Prior:
        """The prior of that parameter."""
        return self.priors[self.parameter]

    @property
    def flags(self) -> str:
        """For the command line."""
        priors = (f"--prior {shlex.quote(f'{name}={x}')}" for name, x in self.priors.items())
        return " ".join([f"--model {shlex.quote(str(self.model))}", *priors])

    def blocks(self) -> list[Block]:
        rows = [(m.statement, f"{m.stated:.4g}", f"{m.achieved:.4g}") for m in self.matches]
        columns = ("you said", "the prior says")
        return [Listing(("", *columns), rows, columns), self.flags]

    def sheets(self) -> list[Sheet]:
        names = {"statement": "Statement", "stated": "You said", "achieved": "The prior says"}
        about = Sheet.about([("Flags", self.flags)])
        return [Sheet.of("Statements", map(vars, self.matches), names), about]


@quietly
@step("matching")
def elicit(
    statements: str | Iterable[str],
    model: Specification | str = "rayleigh",
    prior: str | None = None,
) -> Elicited:
    """The priors that come closest to what an engineer believes.

    Parameters
    ----------
    statements : str or list
        Each is about a quantity, or about a prediction such as ``next``: ``"B10 between 800 and
        2000, 90% sure"``, ``"B10 is about 2000, surely above 800"``, ``"P(500 < next < 900) =
        0.2"`` or ``"mode of next = 1200"``. If the model has several free parameters, each is about
        one of them, or about a B-life in place of the scale.
    model : str or model
        A spec such as ``"weibull"``, or an object such as ``rl.Weibull(shape=2)``.
    prior : str, optional
        The kind of prior: by default gamma for one free parameter, and lognormal or normal for
        several. It may hold values to keep, as in ``"gamma(shape=2)"``.

    Returns
    -------
    Elicited
        With ``priors`` by parameter, ``flags`` for the command line, and ``matches``.

    Examples
    --------
    >>> import raylife as rl
    >>> belief = rl.elicit("B10 between 800 and 2000, 90% sure")
    >>> round(belief.prior.shape, 1)
    3.6
    """
    family = Specification.parse(model)
    claims = parse_statements(as_list(statements))
    found, matches = elicitation.priors_for(claims, family, prior)
    return Elicited(family, found, tuple(matches))


def prior_predictive(
    model: Specification | str,
    prior: PriorSpecs = None,
    spec: Several[PredictionSpec] = "next",
    *,
    level: float = 0.95,
    at: Several[float] = None,
    method: str = "both",
    seed: int | None = None,
) -> "xr.Dataset":
    """What the prior alone predicts, before any data.

    Parameters
    ----------
    model : str or model
        A spec such as ``"weibull"``, or an object such as ``rl.Weibull(shape=2)``.
    prior : str, Prior, list or dict
        A proper prior for each free parameter, unless the model holds them.
    spec : str, Prediction or list
        What to predict of new units, such as ``"order(n=10, k=1)"``.
    level : float
        The probability of each interval and one-sided bound.
    at : float or list, optional
        Values at which to give a prediction's density (or probability) and exceedance.
    method : {"both", "exact", "mcmc"}
        The routes to run. Only ``"both"`` checks the answer.
    seed : int, optional
        Repeats the result on one machine. With none, one is chosen.

    Returns
    -------
    xarray.Dataset
        As from :meth:`Fit.predict`.

    Examples
    --------
    >>> import raylife as rl
    >>> life = rl.prior_predictive("rayleigh", "gamma(shape=2, rate=1)", method="exact")
    >>> round(life["exact"].sel(statistic="median").item(), 3)
    0.644
    """
    given = Specification.parse(model).with_priors(prior)
    if lacking := [n for n in given.free if n not in given.priors or not given.priors[n].proper]:
        raise InputError(f"a prior prediction needs a proper prior on {', '.join(lacking)}")
    return fit(given, no_data(), method=method, seed=seed).predict(spec, level, at)
