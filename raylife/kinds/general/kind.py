"""The base of every kind, and the registry of kinds."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from raylife.files import Json
from raylife.fits.fit import Account, Assumption, Fit, Kind, Review
from raylife.fits.units import UnitTable, period_among
from raylife.inference.check.conflict import conflicts
from raylife.inference.check.default_priors import decided_by_defaults
from raylife.inference.check.warning import Adequacy, Caution
from raylife.inference.core.arrays import Cells, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result
from raylife.inference.core.specs import Several
from raylife.inference.model import Data, Model
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import Prediction, PredictionSpec, Quantity, QuantitySpec
from raylife.inference.specification import Specification
from raylife.kinds.general import summary
from raylife.kinds.general.curves import life_curves
from raylife.kinds.general.front import Additions, front
from raylife.kinds.general.sheets import fit_sheets
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import effect_pairs
from raylife.models.families.offers import HasLife
from raylife.models.families.rayleigh import Rayleigh
from raylife.models.life.quantities import usual_figures
from raylife.reporting.blocks import Block
from raylife.reporting.page import Front
from raylife.reporting.workbook import ROWS, Sheet

if TYPE_CHECKING:  # an exact fit need not wait for these
    import xarray as xr

_AS_STORED = {"U": "object", "M": "datetime64[ns]", "m": "timedelta64[ns]"}  # as netCDF gives back


class GeneralKind(Kind):
    """A kind must say how its data are made from arrays. The rest is for what it knows better.

    Subclass with ``of=`` and the class of its specifications, which registers it.
    """

    why_no_contrast: ClassVar[str | None] = None  # if its groups are not compared by their lives
    why_no_part: ClassVar[str | None] = None  # if its fits imply a life that no system should use

    def __init_subclass__(cls, of: type[Specification] | None = None) -> None:
        if of:
            kind_of.register(of, lambda _: cls())

    @abstractmethod
    def restored(self, arrays: Mapping[str, Cells], record: Json) -> Data:
        """The data, from ``constant_data`` and from a record that holds what `stored` gave."""

    def read(self, source: object, columns: Sequence[str]) -> Data:
        """The data in whatever a user gave, with the columns that have effects.

        By default it must be of the class that a saved fit would give back.
        """
        data = cast(Data, source)
        try:
            arrays = data.arrays()
            is_ours = type(self.restored(arrays, self.stored(data))) is type(data)
        except (AttributeError, KeyError, TypeError):
            is_ours = False
        if not is_ours:
            raise InputError(
                f"a {type(data).__name__} is not the data of {type(self).__name__}; give the "
                "class that its method restored makes"
            )
        for name, x in arrays.items():
            if not (isinstance(x, np.ndarray) and x.ndim and len(x)):
                raise InputError(f"{name} of the data must be a NumPy array with a row or more")
            if x.dtype.kind == "f" and (missing := np.argwhere(np.isnan(x))).size:
                raise InputError(f"{name}[{missing[0, 0]}] is NaN; fill it in, or drop that row")
        return data

    def without_data(self, spec: Specification) -> Data:
        """What stands for the data of a model whose every parameter is fixed, if none are given."""
        raise InputError(f"{spec.name} needs data, even with every parameter fixed; give a file")

    def joined(self, earlier: Data, later: Data) -> Data:
        """The data of an earlier fit and new ones of the same class, as one set, for an update."""
        raise InputError(
            f"a fit of {earlier} cannot be updated with new data; fit one file that has them all"
        )

    def specify(
        self, spec: Specification, effects: Sequence[tuple[str, Effect]], data: Data
    ) -> Specification:
        """The specification with these effects, and with whatever else the data bring."""
        if effects:
            raise InputError(f"{spec.name} takes no effects; choose a family such as weibull")
        return spec

    def usual(self, spec: Specification) -> Sequence[Quantity]:
        return usual_figures(spec) if isinstance(spec, HasLife) else ()

    def telling(self, spec: Specification) -> Sequence[QuantitySpec]:
        return (*spec.reported, *self.usual(spec))

    def further(self, fit: Fit, rows: Sequence[Result]) -> Sequence[Question]:
        return ()

    def account(self, data: Data) -> Account:
        return Account("", {"rows": len(next(iter(data.arrays().values())))})

    def size(self, data: Data) -> dict[str, int]:
        return self.account(data).tally

    def review(self, fit: Fit) -> Review:
        untested = Adequacy(None, None, "This kind of model has no test of its fit.")
        return Review(untested, self.prior_cautions(fit, fit.request))

    def events(self, model: Model) -> float:
        return float(model.counts.sum())

    def prior_cautions(self, fit: Fit, request: Request) -> tuple[Caution, ...]:
        analysis, model = fit.analysis, fit.analysis.model
        if not model.spec.priors:
            return ()
        # A prior in conflict with the data also makes the defaults seem to matter. Only the
        # conflict is reported then, since mending it mends both.
        found = [*conflicts(analysis.exact, fit.defaults)]
        if not (found and self.events(model)):
            asked = request.questions(model, analysis.stream)
            found += filter(
                None, [decided_by_defaults(analysis, fit.defaults, asked, self.events(model))]
            )
        return tuple(Caution("prior", message) for message in found)

    def assumption(self, fit: Fit) -> Assumption | None:
        return None

    def sentences(self, fit: Fit) -> Sequence[tuple[str, str]]:
        return ()

    def period(self, data: Data, predict: Several[PredictionSpec]) -> Prediction:
        return period_among(predict)

    def per_unit(self, fit: Fit, period: Prediction) -> UnitTable:
        raise InputError(f"{fit.model.name} gives no chance for each unit; drop --per-unit")

    def record(self, fit: Fit) -> Json:
        return {}

    def blocks(self, fit: Fit, details: bool) -> list[Block]:
        return summary.fit_blocks(fit, details)

    def front(self, fit: Fit) -> Front:
        return front(fit, self.additions(fit))

    def page(self, fit: Fit) -> str:
        from raylife.kinds.general import report

        return report.page(fit, self.additions(fit))

    def sheets(self, fit: Fit) -> list[Sheet]:
        return fit_sheets(fit)

    def rows_as_read(self, data: Data) -> Sheet:
        columns = {name: x.tolist() for name, x in data.arrays().items() if x.ndim == 1}
        return Sheet(ROWS, columns, is_exact=True)

    def curves(self, fit: Fit) -> Iterable[Sheet]:
        return life_curves(fit)

    def additions(self, fit: Fit) -> Additions:
        """What this kind adds to the report."""
        return Additions()

    def data_groups(self, model: Model) -> "dict[str, xr.Dataset]":
        import xarray as xr

        columns = {
            name: (
                ["row", *(f"{name}_dim_{i}" for i in range(1, x.ndim))],
                x.astype(_AS_STORED.get(x.dtype.kind, x.dtype)),
            )
            for name, x in model.data.arrays().items()
        }
        return {"constant_data": xr.Dataset(columns)}

    def pointwise(
        self, model: Model, point: Point, rng: np.random.Generator | None
    ) -> "xr.Dataset":
        from raylife.fits.datatree import samples

        if rng:
            raise InputError(f"{model.spec.name} draws no new data; simulate from its PyMC model")
        shape = next(iter(point.values())).shape
        each = model.by_row({name: x.ravel() for name, x in point.items()})
        return samples({"data": (model.counts * each.T).reshape(*shape, -1)}, "row")

    def stored(self, data: Data) -> Json:
        return {}


@singledispatch
def model_for(data: object, spec: Specification | None) -> Specification:
    """What a model's name means for these data. With no name, their default model."""
    return spec or Rayleigh()


@singledispatch
def kind_of(spec: Specification) -> GeneralKind:
    raise InputError(f"the model {spec.name} belongs to no kind; register one with of=")


def restored(arrays: Mapping[str, Cells], record: Json) -> tuple[Specification, Data]:
    """The model and the data of a saved fit, from its ``constant_data`` and its record."""
    spec = Specification.parse(record["model"])
    kind = kind_of(spec)
    data = kind.restored(arrays, record)
    spec = kind.specify(spec, effect_pairs(record.get("effects")), data)
    return spec.with_priors(record["priors"]), data
