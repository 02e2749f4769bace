"""Importing this registers the kind's pieces, and the sense that it gives to those of lifetimes."""

from raylife.inference.core.results import Askable
from raylife.inference.questions.subjects import meaning
from raylife.models.life.predictions import Failures, Forecast
from raylife.models.life.replacement import Replace
from raylife.models.repairs import comparison as comparison
from raylife.models.repairs import design as design
from raylife.models.repairs.overhaul import Overhaul
from raylife.models.repairs.predictions import FleetRepairs, RepairForecast
from raylife.models.repairs.specification import Repairs


@meaning.register
def _(spec: Repairs, asked: Askable) -> Askable:
    if isinstance(asked, Replace):
        return Overhaul.create(asked.arguments())
    if isinstance(asked, Failures):
        return FleetRepairs.create(asked.arguments())
    if isinstance(asked, Forecast):
        return RepairForecast.create(asked.arguments())
    return asked
