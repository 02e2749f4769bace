"""Which systems are likeliest to need a repair."""

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.units import UnitTable
from raylife.inference.check.chances import checked_chances
from raylife.inference.check.verdicts import condemned
from raylife.inference.questions.subjects import Prediction
from raylife.kinds.repairs.review import process_of
from raylife.models.life.running import whole_period
from raylife.models.repairs.running import SystemChances


def system_table(fit: Fit, asked: Prediction) -> UnitTable:
    model, count = process_of(fit), whole_period(asked, None)
    chances, log = SystemChances(model, count.horizon), model.log
    cases = checked_chances(fit.analysis, chances, len(chances))
    if fault := chances.breach(fit.analysis.exact.landmarks()):
        cases = tuple(condemned(row, fault) for row in cases)
    systems = log.systems
    period = count.span().replace("unit", "system")
    last = np.where(systems.repairs > 0, systems.last_repair, np.nan)
    further = {"repairs": systems.repairs.astype(int), "last_repair": last}
    return UnitTable.ranked(
        f"Each system's chance of at least one repair {period}.",
        systems.name,
        systems.age,
        np.ones(len(systems.age)),
        [cases[i] for i in chances.cases.tolist()],
        further | {f"x_{k}" if k in further else k: x[log.is_last] for k, x in log.columns.items()},
    )
