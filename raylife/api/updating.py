"""An earlier fit as the prior of a new one.

The earlier posterior is not approximated. Its data are joined to the new ones under its own
priors, which gives the same posterior, and leaves both routes and every check as they are.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from raylife.files import PathLike
from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.model import Data
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification, effects_of
from raylife.kinds.general.kind import kind_of, model_for
from raylife.models.effects.effect import Effect

type Effects = Sequence[tuple[str, Effect]]


def saved_among(priors: PriorSpecs | PathLike | Fit) -> PathLike | Fit | None:
    """The fit, or the path of a saved one, if that is what was given in place of priors."""

    def is_saved(x: object) -> bool:
        if not isinstance(x, str):
            return isinstance(x, Fit | os.PathLike)
        return x.lower().endswith(".nc") or ("." in x and Path(x[:200]).is_file())

    given = list(priors) if isinstance(priors, list | tuple) else [priors]
    for saved in filter(is_saved, given):
        if len(given) > 1:
            name = "a fit" if isinstance(saved, Fit) else saved
            raise InputError(f"{name} is the prior of every parameter; give no other --prior")
        return saved  # type: ignore[return-value]
    return None


def require_same_model(earlier: Fit, model: Specification | None, effects: Effects) -> None:
    """A model and effects need not be named again, but any that are must be the earlier ones."""
    if not earlier.model.unknowns:
        raise InputError(
            f"{earlier.model:g} has nothing to update, since every parameter is fixed; name it "
            "with --model, and not as a prior"
        )
    own = effects_of(earlier.model)
    for column, effect in effects:
        was = own.get(column)
        if not (was and was.name == effect.name and _keys(effect) <= _keys(was)):
            has = f"{column}={was:g}" if was else f"no effect of {column}"
            raise InputError(
                f"the earlier fit has {has}, and an update keeps its effects; drop --effect, or "
                "fit one file of all the units"
            )
    if model is None or model is earlier.model:
        return
    if model.priors:
        raise InputError(f"an update keeps the earlier priors; give {model.name} none")
    named = model_for(earlier.data, model)
    is_kin = type(kind_of(named)) is type(earlier.kind)
    kind, effects = kind_of(named), effects_in(earlier)
    if not is_kin or f"{kind.specify(named, effects, earlier.data):g}" != f"{earlier.model:g}":
        raise InputError(
            f"the earlier fit is of {earlier.model:g}, and an update keeps its model; drop "
            "--model, or fit one file of all the units"
        )


def _keys(effect: object) -> set[tuple[str, str]]:
    arguments = effect.arguments() if isinstance(effect, Effect) else {}
    return {(k, x if isinstance(x, str) else f"{x:g}") for k, x in arguments.items()}


def effects_in(earlier: Fit) -> Effects:
    """Each holds its reference, which new data would otherwise move."""
    return [(column, Effect.parse(x)) for column, x in effects_of(earlier.model).items()]


def updated(earlier: Fit, source: object) -> tuple[Specification, Data, list[str]]:
    """The model with the earlier priors, all the data, and the parameters that have defaults."""
    kind, effects = kind_of(earlier.model), effects_in(earlier)
    if hasattr(source, "arrays") and not isinstance(source, type(earlier.data)):
        raise InputError(
            f"the earlier fit is of {earlier.model:g}, and the new data were read as another kind "
            f"({source}); use the command that made that fit"
        )
    data = kind.joined(earlier.data, kind.read(source, [column for column, _ in effects]))
    spec = kind.specify(earlier.model, effects, data).with_priors(earlier.model.priors)
    return spec, data, [x for x in spec.free if x in earlier.defaults or x not in spec.priors]
