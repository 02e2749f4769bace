"""Opens a saved fit, and makes a fit from its parts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from raylife.api import updating
from raylife.files import Json, PathLike
from raylife.fits.fit import Fit
from raylife.fits.origin import Origin
from raylife.fits.table import Table
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.calculation import Calculation
from raylife.inference.check.claims import Claims
from raylife.inference.check.spare import with_spare_marked
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.results import Note, Result
from raylife.inference.estimators.approximations import Approximation
from raylife.inference.estimators.goodness import Goodness
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Data, Model, bind, model_class
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import (
    Parameter,
    meaning,
)
from raylife.inference.specification import Specification
from raylife.kinds.general.kind import kind_of, restored
from raylife.kinds.general.known import KnownFit

if TYPE_CHECKING:
    from raylife.inference.mcmc.chains import Chains


def bound(spec: Specification, data: Data) -> Model:
    """A fit, unlike a study or a comparison, has a use for a model with nothing to estimate."""
    return bind(spec, data) if spec.unknowns else model_class(spec).of(spec, data)


def analysis_of(
    model: Model, method: str, sampling: Sampling, chains: "Chains | None" = None
) -> Analysis:
    if not model.spec.unknowns:
        return Calculation(model, method, sampling)
    return Analysis(model, method, sampling, chains)


def fit_of(analysis: Analysis, request: Request, defaults: Sequence[str], origin: Origin) -> Fit:
    made = KnownFit if isinstance(analysis, Calculation) else Fit
    return made(kind_of(analysis.spec), analysis, request, defaults, origin)


def earlier_fit(prior: PriorSpecs | PathLike | Fit) -> Fit | None:
    """The fit that was given as a prior, or the saved one, if either was."""
    saved = updating.saved_among(prior)
    return saved if saved is None or isinstance(saved, Fit) else load(saved)


@quietly
def load(path: PathLike) -> Fit:
    """Open a saved fit. It takes new losses, quantities and predictions from its stored draws.

    A family or a prior of your own must be defined first.

    Parameters
    ----------
    path : str or path
        A file from :meth:`Fit.save`, of this or any earlier release.

    Returns
    -------
    Fit
        With its stored table and draws.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", method="exact")
    >>> fit.save("bearings.nc")
    >>> rl.load("bearings.nc").data == fit.data
    True
    """
    from raylife.fits import datatree, storage

    tree, record, rows = storage.read(path)
    try:
        arrays = tree["constant_data"].data_vars.items()
        spec, data = restored({str(name): x.to_numpy() for name, x in arrays}, record)
    except InputError as error:
        raise InputError(
            f"{path}: {error}. If it is your own, define it first, or give --plugin"
        ) from None
    chains = datatree.chains_of(spec, tree) if "posterior" in tree.children else None
    analysis = analysis_of(
        bound(spec, data), record["method"], Sampling(**record["sampling"]), chains
    )
    request = Request(**record["request"])
    result = fit_of(analysis, request, record["default_priors"], record["origin"])

    def named(rows: Iterable[Result]) -> tuple[Result, ...]:
        return tuple(
            replace(x, about=Parameter() if x.quantity in spec.unknowns else meaning(spec, x.about))
            for x in rows
        )

    # A loss of the user's own is in the rows, but could not be kept in the request.
    is_loss_named = bool(request.losses) or any(x.loss not in (None, "squared") for x in rows)
    result.results = result.brief = Table(with_spare_marked(named(rows), is_loss_named))
    if "claims" in record:
        result.claims = named(storage.claims_of(record["claims"]))
    else:  # the file is older than they are, and showing it should not need new chains
        result.claimant = Claims(analysis, result.defaults, request.level, "exact")
    result.approximations = tuple(
        Approximation(**_noted(x)) for x in record.get("approximations", ())
    )
    result.goodness = Goodness(**_noted(found)) if (found := record.get("goodness")) else None
    result.idata = tree
    return result


def _noted(record: Json) -> Json:
    return record | {"note": record["note"] and Note.restored(record["note"])}
