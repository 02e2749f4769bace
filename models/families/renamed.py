"""The base of a family that is a combination under names of its own."""

from abc import abstractmethod
from typing import Any

from raylife.inference.core.arrays import Numeric
from raylife.models.families.family import Family
from raylife.models.families.law import Law


class Renamed(Family):
    @staticmethod
    @abstractmethod
    def same_as(*args: Any, **values: Any) -> Law:
        """The combination, at these values of the family's own parameters."""

    @classmethod
    def logpdf(cls, t: Numeric, *args: Numeric, **values: Numeric) -> Numeric:
        return cls.same_as(*args, **values).logpdf(t)

    @classmethod
    def logsf(cls, t: Numeric, *args: Numeric, **values: Numeric) -> Numeric:
        return cls.same_as(*args, **values).logsf(t)

    @classmethod
    def logcdf(cls, t: Numeric, *args: Numeric, **values: Numeric) -> Numeric:
        return cls.same_as(*args, **values).logcdf(t)

    @classmethod
    def log_hazard(cls, t: Numeric, *args: Numeric, **values: Numeric) -> Numeric:
        return cls.same_as(*args, **values).log_hazard(t)

    @classmethod
    def log_age(cls, log_h: Numeric, *args: Numeric, **values: Numeric) -> Numeric:
        return cls.same_as(*args, **values).log_age(log_h)

    @classmethod
    def log_mean(cls, *args: Numeric, **values: Numeric) -> Numeric:
        return cls.same_as(*args, **values).log_mean()
