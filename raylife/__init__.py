"""Bayesian life-data analysis on PyMC and ArviZ in which every number is checked.

Names load on first use, so that the command line starts at once and an exact fit never imports
PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from raylife.fitting import fit as fit

_HOMES = {
    "fitting": "fit Fit",
    "reading": "read read_groups",
    "storage": "load",
    "table": "Table",
    "comparing": "compare",
    "sensitivity": "prior_table power_scaling",
    "studying": "study Study sbc",
    "papers": "audit",
    "inference.on_draws": "estimates intervals",
    "eliciting": "elicit prior_predictive",
    "verifying": "verify conformance",
    "inference.adequacy": "AdequacyWarning",
    "inference.losses": "Loss",
    "models.data": "LifeData",
    "models.errors": "InputError ImproperPosteriorError",
    "models.family": "Family",
    "models.priors": "Prior",
    "models.support": "POSITIVE REAL Support",
    "models.change_point": "RayleighChangePoint",
    "models.families": "Rayleigh InverseRayleigh ExponentiatedRayleigh ShiftedRayleigh Weibull Exponential LogNormal",
}
_MODULES = {
    "priors": "models.priors",
    "designs": "models.designs",
    "math": "math",
    "losses": "inference.losses",
    "quantities": "inference.quantities",
    "predictions": "inference.predictions",
    "distributions": "distributions",
    "plots": "plots",
}
_NAMES = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = [*_NAMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _NAMES:
        return getattr(import_module(f"raylife.{_NAMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"raylife.{_MODULES[name]}")
    if name == "__version__":
        return import_module("importlib.metadata").version("raylife")
    raise AttributeError(f"module 'raylife' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
