"""The kind whose data are the repairs of systems."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.files import Json
from raylife.fits.fit import Account, Fit, Review
from raylife.fits.units import UnitTable
from raylife.inference.core.arrays import Cells, Point
from raylife.inference.core.errors import InputError
from raylife.inference.model import Data, Model
from raylife.inference.questions.subjects import Prediction, Quantity, QuantitySpec
from raylife.inference.specification import Specification, placed
from raylife.kinds.general.curves import Curves, curve_sheet, round_ages
from raylife.kinds.general.kind import GeneralKind, model_for
from raylife.kinds.lifetimes.reading import OTHER_KINDS, read
from raylife.kinds.repairs.joining import joined
from raylife.kinds.repairs.per_unit import system_table
from raylife.kinds.repairs.reading import LOGS
from raylife.kinds.repairs.review import reviewed
from raylife.kinds.repairs.words import sentences
from raylife.models.data.life_data import LifeData, column_variable
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import with_effects
from raylife.models.life.quantities import MeanLife
from raylife.models.repairs.log import SPELL_COLUMNS, RepairLog
from raylife.models.repairs.model import RepairProcess
from raylife.models.repairs.nonparametric import mean_cumulative
from raylife.models.repairs.quantities import Events, Mtbf, Trend
from raylife.models.repairs.specification import RENEWAL, Repairs, as_process
from raylife.reading.units import stated_unit
from raylife.reporting.glossary import Glossary
from raylife.reporting.workbook import ROWS, Sheet, distinct

if TYPE_CHECKING:  # an exact fit need not wait for these
    import xarray as xr

    from raylife.kinds.general.front import Additions

OTHER_KINDS.append(LOGS)


@model_for.register
def _as_a_process(data: RepairLog, spec: Specification | None) -> Specification:
    return as_process(spec or "weibull")


class RepairsKind(GeneralKind, of=Repairs):
    why_no_part = (
        "a fit of repairs tells how often a system fails again, and a diagram takes the life of "
        "a part that is not repaired. Fit that part's own lives with raylife fit"
    )
    why_no_contrast = (
        "a contrast compares lifetimes, and would judge only each system's first failure. Use "
        "raylife repairs with --effect COLUMN=factor, and --given COLUMN=LEVEL for each group; its "
        "b_COLUMN is above 0 where repairs are rarer than in the first"
    )

    def read(self, source: object, columns: Sequence[str]) -> Data:
        if isinstance(source, LifeData):
            raise InputError("life data name no systems; give the log of repairs itself")
        if isinstance(source, RepairLog):
            return source
        return read(source, columns=columns, repair_log=True)

    def joined(self, earlier: Data, later: Data) -> RepairLog:
        return joined(cast(RepairLog, earlier), cast(RepairLog, later))

    def per_unit(self, fit: Fit, period: Prediction) -> UnitTable:
        return system_table(fit, period)

    def specify(
        self, spec: Specification, effects: Sequence[tuple[str, Effect]], data: Data
    ) -> Specification:
        process, log = cast(Repairs, spec), cast(RepairLog, data)
        return process.around(with_effects(process.life, effects, log.spells))

    def usual(self, spec: Specification) -> Sequence[Quantity]:
        process = cast(Repairs, spec)
        now = float(f"{process.now:.12g}")
        mtbf = MeanLife() if process.repair == RENEWAL else Mtbf(now)
        return mtbf, Events(now), *[Trend(now)] * process.has_free_trend

    def telling(self, spec: Specification) -> Sequence[QuantitySpec]:
        """Each level has a parameter, which would be too many."""
        levels = {name for vector in spec.vectors.values() for name in vector.names}
        return *(name for name in spec.reported if name not in levels), self.usual(spec)[0]

    def account(self, data: Data) -> Account:
        log = cast(RepairLog, data)
        return Account(log.source, log.summary(), log.time_label)

    def events(self, model: Model) -> float:
        return float(cast(RepairLog, model.data).repairs.sum())

    def review(self, fit: Fit) -> Review:
        found, priors = reviewed(fit), self.prior_cautions(fit, fit.request)
        return found._replace(warnings=(*found.warnings, *priors))

    def sentences(self, fit: Fit) -> Sequence[tuple[str, str]]:
        return sentences(fit)

    def record(self, fit: Fit) -> Json:
        curve = mean_cumulative(cast(RepairLog, fit.data), fit.request.level)
        rows = zip(*(x.tolist() for x in curve), strict=True)
        return {"mean_cumulative": [dict(zip(curve._fields, x, strict=True)) for x in rows]}

    def rows_as_read(self, data: Data) -> Sheet:
        log = cast(RepairLog, data)
        unit = stated_unit(log.time_label)[0]
        own = {
            "System": log.system,
            Glossary.headed("Watched from age", unit): log.start,
            Glossary.headed("To age", unit): log.end,
            "Repairs at that age": log.repairs,
        }
        return Sheet(ROWS, {k: x.tolist() for k, x in distinct(own, log.columns).items()}, True)

    def curves(self, fit: Fit) -> Iterable[Sheet]:
        now = cast(RepairLog, fit.data).now
        for given, there in placed(fit.model, fit.request.given).items():
            curves: Curves = {"Repairs per system": Events, "MTBF": Mtbf}
            sheet = curve_sheet(fit, there, round_ages(now / 50, now), curves)
            yield sheet.under({"Conditions": given}).filled()

    def additions(self, fit: Fit) -> "Additions":
        from raylife.kinds.repairs import sections

        return sections.additions(fit)

    def pointwise(
        self, model: Model, point: Point, rng: np.random.Generator | None
    ) -> "xr.Dataset":
        from raylife.fits.datatree import samples

        if rng:
            raise InputError("a log of repairs has no replicates; predict failures(within=)")
        shape = next(iter(point.values())).shape
        each = cast(RepairProcess, model).by_spell({name: x.ravel() for name, x in point.items()})
        return samples({"spell": each.T.reshape(*shape, -1)}, "row")

    def stored(self, data: Data) -> Json:
        log = cast(RepairLog, data)
        told = {
            key: getattr(log, key) for key in ("source", "time_label", "warnings", "is_counted")
        }
        return {"columns": list(log.columns), "data": told}

    def restored(self, arrays: Mapping[str, Cells], record: Json) -> RepairLog:
        start, end, repairs = (arrays[name].astype(float) for name in SPELL_COLUMNS[1:])
        columns = {x: arrays[column_variable(x)] for x in record["columns"]}
        told = record["data"] | {"warnings": tuple(record["data"]["warnings"])}
        return RepairLog(arrays["system"].astype(str), start, end, repairs, columns, **told)
