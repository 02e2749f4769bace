"""How much the figures owe to the prior: the same data, by the exact route, under others."""

from dataclasses import replace
from typing import NamedTuple

from raylife.inference.check.analysis import Analysis
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.question import Subject
from raylife.inference.core.results import Statistic
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model, bind
from raylife.inference.priors.assignment import prior_label
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import Normal
from raylife.inference.questions.asking import quantile_question
from raylife.inference.questions.request import Request
from raylife.inference.specification import Specification


class Medians(NamedTuple):
    """Posterior medians, which always exist: one for each subject, by the label of each prior.

    The fit's own prior comes first.
    """

    subjects: list[Subject]
    by_prior: dict[str, list[float | None]]


@quietly
@step("trying other priors")
def under_other_priors(model: Model, request: Request) -> Medians:
    """The default, Jeffreys's, the uniform, and any normal prior halved and doubled in width."""
    spec, found = model.spec, {}
    standard = [
        {n: kind if spec.parameters[n].lower == 0 else "uniform" for n in spec.free}
        for kind in ("jeffreys", "uniform")
    ]
    scaled = [changed for x in (0.5, 2) if (changed := _scaled(spec, x)) != spec.priors]
    for priors in (spec.priors, None, *standard, *scaled):
        try:
            other = bind(spec.without_priors().with_priors(priors), model.data)
            label = prior_label({name: f"{x:.4g}" for name, x in other.spec.priors.items()})
            if label not in found:
                found[label] = _medians(Analysis(other, "exact", Sampling(0)), request)
        except InputError:
            continue  # these data give that prior no posterior
    return Medians(request.subjects(spec), found)


def _medians(analysis: Analysis, request: Request) -> list[float | None]:
    subjects = request.subjects(analysis.spec)
    asked = (
        x.put([quantile_question(x.target, request.level, Statistic.MEDIAN)])[0] for x in subjects
    )
    return [row.exact for row in analysis.ask_all(asked)]


def _scaled(spec: Specification, factor: float) -> dict[str, Prior]:
    """The model's priors, with each normal or lognormal one narrowed or widened."""
    return {
        name: replace(prior, sigma=factor * prior.sigma) if isinstance(prior, Normal) else prior
        for name, prior in spec.priors.items()
    }
