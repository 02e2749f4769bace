"""Holds a user's draws against their own model, a fit, or a posterior that they state."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from raylife.fits.datatree import samples
from raylife.fits.fit import Fit
from raylife.inference.check.verdicts import judge
from raylife.inference.core.errors import InputError
from raylife.inference.core.progress import Progress
from raylife.inference.core.question import Question, Subject
from raylife.inference.core.results import Result, Statistic
from raylife.inference.core.specs import as_list, in_words
from raylife.inference.core.targets import Target
from raylife.inference.mcmc.chains import Chains
from raylife.inference.questions import asking
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import QuantitySpec
from raylife.kinds.custom.checked import DrawsCheck, Scope
from raylife.kinds.general.summary import model_sentence
from raylife.models.custom.analysis import DrawsAnalysis
from raylife.models.custom.draws import OwnDraws, arguments_of
from raylife.models.custom.model import CustomModel, Handwritten, Unreachable, Variables
from raylife.models.custom.stated import Stated

_ITSELF = Scope(
    "cubature on its own log-density",
    "This vouches for the sampling and not for the likelihood: both routes take the model's "
    "log-density as it is written.",
    "The draws are not from this model's posterior. The chains may have missed a mode, or have run "
    "on another model or other data.",
)
_VOUCHES = (
    "This vouches for the likelihood and the priors too, as far as they bear on {}, since the "
    "exact numbers owe nothing to your model."
)
_IF_ITS_OWN = " That holds if the draws are this model's own, which was not confirmed here."
_CAUSES = (
    "The likelihood, the priors or the data differ from those of {}, or else the sampling has "
    "failed. To tell which, check the draws without against=."
)


def against_itself(draws: OwnDraws, request: Request, progress: Progress | None) -> DrawsCheck:
    targets = _targets(draws, [*draws.free, *as_list(request.of)])
    own = _own(draws, draws.variables)
    own.progress = progress
    analysis = DrawsAnalysis(own, own, chains := draws.chains())
    asked = _questions(targets, request)
    if draws.is_whole and own.joint.size and not isinstance(analysis.exact, Unreachable):
        joint = Subject("log-density", None, draws.log_density())
        asked += joint.put(asking.interval_questions(joint.target, request.level))
    return _judged(analysis.rows(asked, _discrete(targets)), chains, _ITSELF)


def against_fit(draws: OwnDraws, request: Request, fit: Fit) -> DrawsCheck:
    spec = fit.model
    stems = {name.partition("[")[0] for name in spec.unknowns} | {*spec.unknowns}
    draws.take(name for name in draws.names if name in stems)
    drawn = {x for elements in draws.elements.values() for x in elements}
    if not (shared := [name for name in spec.estimated if name in drawn]):
        raise InputError(
            f"the model has none of the fit's parameters, {in_words(spec.estimated, 8)}; give a "
            "variable, or a pm.Deterministic, one of those names"
        )
    whole = spec.completed({name: np.zeros(1) for name in spec.estimated})
    constants = {name: float(x[0]) for name, x in whole.items() if name not in spec.estimated}
    named: list[QuantitySpec] = as_list(request.of)
    theirs = fit.request
    request = replace(request, of=[*shared, *named], given=theirs.given, maximum=theirs.maximum)
    subjects = request.subjects(spec)
    for subject in subjects:
        if lacking := sorted(subject.target.uses - drawn - constants.keys()):
            raise InputError(
                f"{subject.label} needs {in_words(lacking)}, which the draws lack; give a "
                "variable, or a pm.Deterministic, that name"
            )
    own = _own(draws, replace(draws.variables, constants=constants))
    analysis = DrawsAnalysis(fit.analysis.model, own, chains := draws.chains(constants.items()))
    asked = [
        question
        for question in request.questions(fit.analysis.model, 0)
        if request.losses or question.statistic is not Statistic.RISK
    ]
    rows = analysis.rows(asked, [x for x in subjects if x.target.discrete])
    words = _VOUCHES.format(in_words(shared, 8)), _CAUSES.format("the fit")
    scope = Scope(f"the exact fit of {model_sentence(fit)}", *words)
    return _if_its_own(_judged(rows, chains, scope), draws, own)


def against_stated(draws: OwnDraws, request: Request, laws: Mapping[str, object]) -> DrawsCheck:
    """Each law is a marginal one, so a function may take only one variable."""
    by_name = {name: draws.targets(name) for name in laws}
    for name in (name for name, found in by_name.items() if name not in found):
        raise InputError(
            f"{name} has several numbers; state each, as in {next(iter(by_name[name]))}"
        )
    for spec in as_list(request.of):
        names = arguments_of(spec) if callable(spec) else [str(spec)]
        if len(names) != 1 or names[0] not in laws:
            raise InputError(
                f"only the posteriors of {in_words(laws)} are stated, each by itself; ask about "
                "one of them, or a function of one"
            )
        by_name[names[0]] |= draws.targets(spec)
    own, chains, rows = _own(draws, draws.variables), draws.chains(), []
    for name, targets in by_name.items():
        stated = Stated(name, laws[name])
        targets = {label: replace(x, discrete=stated.is_discrete) for label, x in targets.items()}
        rows += DrawsAnalysis(stated, own, chains).rows(
            _questions(targets, request), _discrete(targets)
        )
    words = _VOUCHES.format(in_words(laws, 8)), _CAUSES.format("the stated posterior")
    scope = Scope(f"the stated posterior of {in_words(laws, 8)}", *words)
    return _if_its_own(_judged(rows, chains, scope), draws, own)


def _if_its_own(found: DrawsCheck, draws: OwnDraws, own: CustomModel) -> DrawsCheck:
    """Right draws vouch for a model only if they are its own, and not those of an earlier one."""
    if found.verdict != "agrees":
        return found
    itself = against_itself(draws, Request(), None) if own.affords_tails else None
    if itself and itself.verdict in ("agrees", "disagrees"):
        return found if itself.verdict == "agrees" else itself
    return replace(found, scope=found.scope._replace(vouches=found.scope.vouches + _IF_ITS_OWN))


def _own(draws: OwnDraws, wanted: Variables) -> CustomModel:
    return CustomModel(Handwritten(), draws.joint, draws.joint, wanted)  # type: ignore[arg-type]


def _targets(draws: OwnDraws, specs: Iterable[object]) -> dict[str, Target]:
    return {label: x for spec in specs for label, x in draws.targets(spec).items()}


def _discrete(targets: Mapping[str, Target]) -> list[Subject]:
    return [Subject(label, None, x) for label, x in targets.items() if x.discrete]


def _questions(targets: Mapping[str, Target], request: Request) -> list[Question]:
    """With no loss named, the mean stands for them."""
    asked = []
    for subject in (Subject(label, None, target) for label, target in targets.items()):
        found = request.loss_questions([subject])
        asked += found if request.losses else found[:1]
        asked += subject.put(asking.interval_questions(subject.target, request.level))
        asked += subject.put([asking.mode_question(subject.target)]) * subject.target.discrete
    return asked


def _judged(rows: list[Result], chains: Chains, scope: Scope) -> DrawsCheck:
    """There is no retest: it is these very draws that are in question."""
    names = {name: name.replace("/", "∕") for name in chains.values}  # a DataTree takes no slash
    drawn = samples({names[name]: x[0] for name, x in chains.values.items()})
    tree, traced = xr.DataTree.from_dict({"posterior": drawn}), map(names.get, chains.continuous)
    return DrawsCheck(tuple(judge(rows)), chains.health(), tree, [*map(str, traced)], scope)
