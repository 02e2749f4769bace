"""The kind whose data are censored lifetimes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.files import Json
from raylife.fits.fit import Account, Assumption, Fit, Review
from raylife.fits.units import UnitTable
from raylife.inference.core.arrays import Cells, Point
from raylife.inference.model import Data, Model
from raylife.inference.questions.subjects import Prediction, QuantitySpec
from raylife.inference.specification import Specification
from raylife.kinds.general.kind import GeneralKind
from raylife.kinds.lifetimes.as_read import rows_as_read
from raylife.kinds.lifetimes.assumption import shape_of_two
from raylife.kinds.lifetimes.joining import joined
from raylife.kinds.lifetimes.per_unit import unit_table
from raylife.kinds.lifetimes.reading import as_data
from raylife.kinds.lifetimes.review import reviewed
from raylife.models.data.life_data import INTERVAL_COLUMNS, LifeData, column_variable, no_units
from raylife.models.data.names import UnitNames
from raylife.models.data.profiles import Profiles
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import Regression, with_effects
from raylife.models.effects.stepped import regression_of
from raylife.models.families.offers import modes_of, segments_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.life.quantities import Life, Share
from raylife.models.lifetimes.model import Lifetimes
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:  # an exact fit need not wait for these
    import xarray as xr

    from raylife.kinds.general.front import Additions


class LifetimesKind(GeneralKind, of=LifetimeSpec):
    def read(self, source: object, columns: Sequence[str]) -> LifeData:
        return as_data(source, columns)

    def without_data(self, spec: Specification) -> LifeData:
        return no_units()

    def joined(self, earlier: Data, later: Data) -> LifeData:
        return joined(cast(LifeData, earlier), cast(LifeData, later))

    def specify(
        self, spec: Specification, effects: Sequence[tuple[str, Effect]], data: Data
    ) -> Specification:
        life = cast(LifeData, data)
        return with_effects(spec, effects, life, regression_of(life))

    def telling(self, spec: Specification) -> Sequence[QuantitySpec]:
        """B10 stands for life. Each level and each mode has parameters, which would be too many."""
        family = spec.family if isinstance(spec, Regression) else spec
        many = {*family.parameters} if modes_of(spec) else set()
        if isinstance(spec, Regression):
            many |= {name for term in spec.terms if term.vector for name in term.vector.names}
        return (
            *(name for name in spec.reported if name not in many),
            *(Life(0.1, segment) for segment in segments_of(spec)),
            *map(Share, modes_of(spec)),
        )

    def account(self, data: Data) -> Account:
        life = cast(LifeData, data)
        return Account(life.source, life.summary(), life.time_label)

    def size(self, data: Data) -> dict[str, int]:
        counts = self.account(data).tally
        return {"units": counts["units"], "failed": counts["units"] - counts["right"]}

    def events(self, model: Model) -> float:
        return cast(Lifetimes, model).failures

    def review(self, fit: Fit) -> Review:
        found, priors = reviewed(fit), self.prior_cautions(fit, fit.request)
        return found._replace(warnings=(*found.warnings, *priors))

    def assumption(self, fit: Fit) -> Assumption:
        return shape_of_two(fit)

    def per_unit(self, fit: Fit, period: Prediction) -> UnitTable:
        return unit_table(fit, period)

    def rows_as_read(self, data: Data) -> Sheet:
        return rows_as_read(cast(LifeData, data))

    def additions(self, fit: Fit) -> "Additions":
        from raylife.kinds.lifetimes import sections

        return sections.additions(fit)

    def data_groups(self, model: Model) -> "dict[str, xr.Dataset]":
        from raylife.kinds.lifetimes import datasets

        constant = super().data_groups(model)["constant_data"]
        if names := cast(LifeData, model.data).given_names:
            constant["file_row"] = "row", names.rows
            if names.serials is not None:
                constant["serial"] = "row", names.serials.astype(object)
            if names.have_left.any():
                constant["retired"] = "row", names.have_left
        return datasets.with_observed(cast(Lifetimes, model), constant)

    def pointwise(
        self, model: Model, point: Point, rng: np.random.Generator | None
    ) -> "xr.Dataset":
        from raylife.kinds.lifetimes import datasets

        return datasets.by_unit(cast(Lifetimes, model), point, rng)

    def replicates(
        self, model: Model, point: Point, rng: np.random.Generator
    ) -> "tuple[xr.Dataset, xr.Dataset]":
        from raylife.kinds.lifetimes import datasets

        return datasets.as_recorded(cast(Lifetimes, model), point, rng)

    def stored(self, data: Data) -> Json:
        life = cast(LifeData, data)
        told = {key: getattr(life, key) for key in ("source", "time_label", "warnings")}
        told |= {"warranty": life.warranty} if life.warranty else {}
        told |= {"profiles": life.profiles.lists()} if life.profiles else {}
        files = {"files": life.names.files} if life.names.files else {}
        return {"columns": list(life.columns), "data": told, **files}

    def restored(self, arrays: Mapping[str, Cells], record: Json) -> LifeData:
        lower, upper, count, entry = (arrays[name] for name in INTERVAL_COLUMNS)
        if not count.any():
            return no_units()
        told = dict(record["data"])
        lists = told.pop("profiles", None)
        data = LifeData(
            lower,
            upper,
            count=count,
            entry=entry,
            columns={x: arrays[column_variable(x)] for x in record.get("columns", ())},
            cutoff=arrays.get("cutoff"),
            mode=arrays.get("mode"),
            **told,
        ).in_spells(np.asarray(arrays.get("resumed", False), dtype=bool))
        data = data.under(lists and Profiles.of_lists(lists, arrays["profile"]))
        if "file_row" not in arrays:
            return data
        serials = arrays["serial"].astype(str) if "serial" in arrays else None
        files = tuple((name, size) for name, size in record.get("files", ()))
        retired = arrays["retired"].astype(bool) if "retired" in arrays else None
        return data.named(UnitNames(arrays["file_row"].astype(int), serials, files, retired))
