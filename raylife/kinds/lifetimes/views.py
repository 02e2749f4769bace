"""The parts of a fit, known to be those of life data."""

from typing import cast

from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.model import Lifetimes


def lifetimes_of(fit: Fit) -> Lifetimes:
    if not isinstance(model := fit.analysis.model, Lifetimes):
        raise InputError(f"this needs a fit of life data, and {fit.model.name} is of another kind")
    return model


def spec_of(fit: Fit) -> LifetimeSpec:
    return lifetimes_of(fit).spec


def rows_of(fit: Fit) -> Rows:
    """With a last axis of one replicate."""
    return lifetimes_of(fit).rows


def data_of(fit: Fit) -> LifeData:
    return cast(LifeData, lifetimes_of(fit).data)
