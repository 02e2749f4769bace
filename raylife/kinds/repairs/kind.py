"""The kind whose data are the repairs of systems."""

from collections.abc import Mapping, Sequence
from typing import cast

from raylife.files import Json
from raylife.fits.fit import Account, Fit, Review
from raylife.inference.check.warning import Caution
from raylife.inference.core.arrays import Cells
from raylife.inference.core.errors import InputError
from raylife.inference.model import Data, Model
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import Specification
from raylife.kinds.general.kind import GeneralKind, model_for
from raylife.kinds.lifetimes.reading import OTHER_KINDS, read
from raylife.kinds.repairs.reading import LOGS
from raylife.models.data.life_data import LifeData, column_variable
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import with_effects
from raylife.models.repairs.log import SPELL_COLUMNS, RepairLog
from raylife.models.repairs.quantities import Events, Mtbf
from raylife.models.repairs.specification import Repairs

OTHER_KINDS.append(LOGS)


@model_for.register
def _as_a_process(data: RepairLog, spec: Specification | None) -> Specification:
    return spec if isinstance(spec, Repairs) else Repairs(spec or "weibull")


class RepairsKind(GeneralKind, of=Repairs):
    def read(self, source: object, columns: Sequence[str]) -> Data:
        if isinstance(source, LifeData):
            raise InputError("life data name no systems; give the log of repairs itself")
        if isinstance(source, RepairLog):
            return source
        return read(source, columns=columns, repair_log=True)

    def specify(
        self, spec: Specification, effects: Sequence[tuple[str, Effect]], data: Data
    ) -> Specification:
        process, log = cast(Repairs, spec), cast(RepairLog, data)
        return process.around(with_effects(process.life, effects, log.spells))

    def usual(self, spec: Specification) -> Sequence[Quantity]:
        now = cast(float, cast(Repairs, spec).now)
        return Mtbf(now), Events(now)

    def account(self, data: Data) -> Account:
        log = cast(RepairLog, data)
        return Account(log.source, log.summary(), log.time_label)

    def events(self, model: Model) -> float:
        return float(cast(RepairLog, model.data).repairs.sum())

    def review(self, fit: Fit) -> Review:
        found = super().review(fit)
        told = (Caution("reading", words) for words in cast(RepairLog, fit.data).warnings)
        return found._replace(warnings=(*told, *found.warnings))

    def stored(self, data: Data) -> Json:
        log = cast(RepairLog, data)
        told = {key: getattr(log, key) for key in ("source", "time_label", "warnings")}
        return {"columns": list(log.columns), "data": told}

    def restored(self, arrays: Mapping[str, Cells], record: Json) -> RepairLog:
        start, end, repairs = (arrays[name].astype(float) for name in SPELL_COLUMNS[1:])
        columns = {x: arrays[column_variable(x)] for x in record["columns"]}
        told = record["data"] | {"warnings": tuple(record["data"]["warnings"])}
        return RepairLog(arrays["system"].astype(str), start, end, repairs, columns, **told)
