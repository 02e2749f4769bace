"""The kind whose data are measurements of wear."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.files import Json
from raylife.fits.fit import Account, Fit, Review
from raylife.fits.units import UnitTable, period_among
from raylife.inference.core.arrays import Cells, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Several
from raylife.inference.model import Data, Model
from raylife.inference.questions.subjects import Prediction, PredictionSpec, QuantitySpec
from raylife.inference.specification import Specification
from raylife.kinds.degradation import per_unit
from raylife.kinds.degradation.reading import MEASUREMENTS
from raylife.kinds.degradation.review import reviewed
from raylife.kinds.general.kind import GeneralKind, kind_of, model_for
from raylife.kinds.lifetimes.reading import OTHER_KINDS
from raylife.models.data.life_data import column_variable
from raylife.models.degradation.measurements import Measurements
from raylife.models.degradation.specification import AcceleratedWear, Path, Wear, specified
from raylife.models.effects.effect import Effect
from raylife.models.life.predictions import Failures
from raylife.reading.units import stated_unit
from raylife.reporting.glossary import Glossary
from raylife.reporting.workbook import ROWS, Sheet, distinct

if TYPE_CHECKING:  # an exact fit need not wait for these
    import xarray as xr

    from raylife.kinds.general.front import Additions

OTHER_KINDS.append(MEASUREMENTS)
_TOLD = ("source", "time_label", "value_label", "warnings")


@model_for.register
def _of_wear(data: Measurements, spec: Specification | None) -> Specification:
    if spec and not isinstance(spec, Wear | AcceleratedWear):
        raise InputError(f"measurements take the model path or wiener, and not {spec.name}")
    return spec or Path()


class DegradationKind(GeneralKind, of=Wear):
    why_no_contrast = (
        "a contrast takes lifetimes. Use raylife degradation with --effect COLUMN=factor, --given "
        'COLUMN=ONE and --of "acceleration(COLUMN=OTHER)", which is the ratio of their lives'
    )

    def read(self, source: object, columns: Sequence[str]) -> Data:
        if not isinstance(source, Measurements):
            raise InputError(
                "a model of wear needs measurements, and the level at which a unit fails; use "
                "raylife degradation, or rl.degradation, with --fails-at"
            )
        return source

    def specify(
        self, spec: Specification, effects: Sequence[tuple[str, Effect]], data: Data
    ) -> Specification:
        return specified(spec, effects, cast(Measurements, data))

    def telling(self, spec: Specification) -> Sequence[QuantitySpec]:
        return self.usual(spec)[:2]

    def account(self, data: Data) -> Account:
        found = cast(Measurements, data)
        return Account(found.source, found.summary(), found.time_label)

    def review(self, fit: Fit) -> Review:
        found, priors = reviewed(fit), self.prior_cautions(fit, fit.request)
        return found._replace(warnings=(*found.warnings, *priors))

    def period(self, data: Data, predict: Several[PredictionSpec]) -> Prediction:
        """Remaining life needs none, so by default it is as long again as the test."""
        return period_among(predict or Failures(within=cast(Measurements, data).time.max()))

    def per_unit(self, fit: Fit, period: Prediction) -> UnitTable:
        return per_unit.unit_table(fit, period)

    def joined(self, earlier: Data, later: Data) -> Measurements:
        """A unit that is named again goes on, and a reading that is given again counts once."""
        old, new = cast(Measurements, earlier), cast(Measurements, later)
        if (old.fails_at, old.time_label) != (new.fails_at, new.time_label):
            raise InputError(
                f"the earlier fit has the level {old.fails_at:g} and ages in {old.time_label}, and "
                f"the new file {new.fails_at:g} and {new.time_label}; make them alike"
            )
        known = dict(
            zip(zip(old.unit.tolist(), old.time.tolist(), strict=True), old.value, strict=True)
        )
        before = np.array([known.get(x, np.nan) for x in zip(new.unit, new.time, strict=True)])
        for i in np.flatnonzero(~np.isnan(before) & (before != new.value))[:1]:
            raise InputError(
                f"unit {new.unit[i]} read {before[i]:g} at age {new.time[i]:g} in the earlier fit, "
                f"and {new.value[i]:g} now; if it is another unit, rename it"
            )
        both = {n: np.r_[x, new.arrays()[n][np.isnan(before)]] for n, x in old.arrays().items()}
        _, first, owner = np.unique(both["unit"], return_index=True, return_inverse=True)
        order = np.lexsort((both["time"], first[owner]))
        source = (
            f"{new.source}; with {np.isnan(before).sum():,} new readings added to an earlier fit"
        )
        found = self.restored({n: x[order] for n, x in both.items()}, self.stored(new))
        return replace(found, source=source)

    def rows_as_read(self, data: Data) -> Sheet:
        wear = cast(Measurements, data)
        own = {
            "Unit": wear.names[wear.owner],
            Glossary.headed("Age", stated_unit(wear.time_label)[0]): wear.time,
            Glossary.headed("Reading", wear.value_label): wear.value,
            "Reading at age 0": wear.initial[wear.owner],
        }
        return Sheet(ROWS, {k: x.tolist() for k, x in distinct(own, wear.columns).items()}, True)

    def additions(self, fit: Fit) -> "Additions":
        from raylife.kinds.degradation import sections

        return sections.additions(fit)

    def pointwise(
        self, model: Model, point: Point, rng: np.random.Generator | None
    ) -> "xr.Dataset":
        own = {name: point[name] for name in model.spec.continuous}
        return super().pointwise(model, own, rng).rename(data="path", row="unit_index")

    def stored(self, data: Data) -> Json:
        found = cast(Measurements, data)
        return {"columns": list(found.columns), "data": {x: getattr(found, x) for x in _TOLD}}

    def restored(self, arrays: Mapping[str, Cells], record: Json) -> Measurements:
        time, value, level = (arrays[x].astype(float) for x in ("time", "value", "fails_at"))
        columns = {x: arrays[column_variable(x)] for x in record["columns"]}
        columns = {n: x.astype(str) if x.dtype == object else x for n, x in columns.items()}
        told = record["data"] | {"warnings": tuple(record["data"]["warnings"])}
        return Measurements(
            arrays["unit"].astype(str), time, value, float(level[0]), columns, **told
        )


kind_of.register(AcceleratedWear, lambda _: DegradationKind())
