"""The types of what users give, and of what is written as JSON."""

from collections.abc import Callable, Iterable
from typing import IO, TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from raylife.files import PathLike
from raylife.inference.core.arrays import Floats
from raylife.inference.estimators.estimators import Estimator
from raylife.inference.estimators.returned import Returned
from raylife.inference.questions.losses import Loss
from raylife.models.data.life_data import LifeData
from raylife.models.life.predictions import Prediction
from raylife.models.life.quantities import Quantity
from raylife.models.life.replacement import Policy

if TYPE_CHECKING:
    import pandas as pd
    from distributed.deploy import Cluster

type Several[T] = T | Iterable[T] | None
type QuantitySpec = str | Quantity | Callable[..., ArrayLike]
type LossSpec = str | Loss | type[Loss] | Callable[[Floats, Floats], ArrayLike]
type PredictionSpec = str | Prediction
type PolicySpec = str | Policy
type EstimatorSpec = str | Estimator | type[Estimator] | Callable[[LifeData], Returned]
type Spec = QuantitySpec | LossSpec | PredictionSpec | PolicySpec
type DataSource = LifeData | PathLike | IO[str] | IO[bytes] | pd.DataFrame | ArrayLike
type Scheduler = str | Cluster
type Json = dict[str, Any]  # read by computed keys, which a TypedDict does not allow
