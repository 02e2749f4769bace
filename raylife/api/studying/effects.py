"""Turns a study's effects and conditions into a model and designs that the engine can run."""

from collections.abc import Mapping
from functools import partial
from typing import cast

from raylife.inference.core.errors import InputError
from raylife.inference.specification import Conditions, Specification, each_of
from raylife.inference.studies.plan import StudyPlan
from raylife.kinds.lifetimes.reading import under_profile
from raylife.models.effects.regression import EffectSpecs, effect_pairs
from raylife.models.families.modes import Modes
from raylife.models.lifetimes.grouped import Grouped, PlannedRegression

_KEYS = ("effects", "conditions", "given", "profile")


def plan_of(keys: Mapping[str, object]) -> StudyPlan:
    """The plan with these keys."""
    effects, conditions, given, profile = map(keys.get, _KEYS)
    rest = {key: x for key, x in keys.items() if key not in _KEYS}
    _require_named_modes(keys.get("model"))
    if (effects or conditions or given or profile is not None) and rest.keys() >= {
        "model",
        "designs",
    }:
        model = planned(rest["model"], cast(EffectSpecs, effects), conditions, profile)
        if len(wanted := each_of(cast(Conditions | None, given))) > 1:
            raise InputError("a study takes one set of conditions as given; run one for each")
        designs = rest["designs"]
        listed = designs if isinstance(designs, list | tuple) else [designs]
        rest["designs"] = [grouped(design, model) for design in listed]
        rest["model"] = model.given(wanted[0]) if wanted else model
    return StudyPlan.of_keys(rest, _KEYS)


def _require_named_modes(model: object) -> None:
    spec = Specification.parse(model) if isinstance(model, str) else model
    if isinstance(spec, Modes) and not spec.modes:
        raise InputError(
            "a study has no file to give the modes, so name each mode, as in "
            "modes(wear=weibull, surge=exponential)"
        )


def planned(
    model: object, effects: EffectSpecs, conditions: object, profile: object = None
) -> PlannedRegression:
    if not effects:
        raise InputError('conditions need effects; add effects = { COLUMN = "EFFECT" }')
    spec, pairs = Specification.parse(model), effect_pairs(effects)
    if profile is None:
        return PlannedRegression.at(spec, pairs, conditions)
    profiled = partial(under_profile, columns=list(dict(pairs)), profile=profile)
    return PlannedRegression.at(spec, pairs, conditions or {}, profiled)


def grouped(design: object, model: PlannedRegression) -> Grouped:
    """From one design for every group, or a list with one for each."""
    typed = tuple(design) if isinstance(design, list | tuple) else (design,)
    return Grouped(cast(tuple[str, ...], typed), len(model.groups))
