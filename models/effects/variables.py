"""The coefficients of factors and of pooled groups, as PyMC variables."""

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from raylife.inference.core.arrays import Tensor
from raylife.inference.core.space import Pool, Support, Vector
from raylife.inference.priors.binding import Bind
from raylife.inference.priors.distribution import as_constant
from raylife.inference.priors.variables import PriorLike, prior_variable


class _PartlyCentred(Transform):
    """PyMC's side of ``Pool``: a normal variable in its standard deviation given its data."""

    name = "scaled"
    ndim_supp = 0

    def __init__(self, precision: Tensor | float) -> None:
        self._precision = precision

    def _unit(self, sigma: Tensor) -> Tensor:
        return sigma / pt.sqrt(1 + self._precision * sigma**2)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self._unit(inputs[-1])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self._unit(inputs[-1])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self._unit(inputs[-1])) + pt.zeros_like(value)


def _extent(vector: Vector, shape: tuple[Tensor, ...]) -> dict[str, object]:
    """A named dimension for a user, and for the sampler an axis ahead of its copies."""
    if shape:
        return {"shape": (len(vector.names), *shape)}
    pm.modelcontext(None).add_coord(vector.dim, vector.labels)
    return {"dims": vector.dim}


def contrasts(
    name: str,
    vector: Vector,
    prior: PriorLike,
    support: Support,
    bind: Bind | None,
    shape: tuple[Tensor, ...] = (),
) -> Tensor:
    return prior_variable(name, prior, support, support, bind, None, **_extent(vector, shape))


def pooled(
    name: str,
    vector: Vector,
    pool: Pool,
    sd: Tensor,
    bind: Bind | None,
    shape: tuple[Tensor, ...] = (),
) -> dict[str, Tensor]:
    """The groups in the data, and a new one."""
    precision = (bind or as_constant)(f"{name}_precision", pool.precision[:-1])
    precision = pt.shape_padright(precision, len(shape))
    zero = 0 * precision if bind else 0  # a transform may use only inputs of some variable
    seen, new = _PartlyCentred(precision), _PartlyCentred(0.0)
    return {
        name: pm.Normal(name, zero, sd, default_transform=seen, **_extent(vector, shape)),
        pool.names[-1]: pm.Normal(pool.names[-1], 0, sd, default_transform=new),
    }


def by_level(b: Tensor | list[Tensor], index: Tensor) -> Tensor:
    """The coefficient of each row, which is 0 at the index -1."""
    b = pt.as_tensor(b)
    return pt.concatenate([b, pt.zeros_like(b[:1])])[index.astype("int64")]
