"""The coefficients of factors and of pooled groups, as PyMC variables."""

from collections.abc import Mapping

import pymc as pm
import pytensor.tensor as pt

from raylife.inference.core.arrays import Bind, Numeric, Tensor
from raylife.inference.core.space import Pool, Support, Vector
from raylife.inference.priors.distribution import as_constant
from raylife.inference.priors.variables import PartlyCentred, prior_variable
from raylife.inference.specification import Specification


def _extent(vector: Vector, shape: tuple[Tensor, ...]) -> dict[str, object]:
    """A named dimension for a user, and for the sampler an axis ahead of its copies."""
    if shape:
        return {"shape": (len(vector.names), *shape)}
    pm.modelcontext(None).add_coord(vector.dim, vector.labels)
    return {"dims": vector.dim}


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
    seen, new = PartlyCentred(precision), PartlyCentred(0.0)
    return {
        name: pm.Normal(name, zero, sd, default_transform=seen, **_extent(vector, shape)),
        pool.names[-1]: pm.Normal(pool.names[-1], 0, sd, default_transform=new),
    }


def by_level(b: Numeric | list[Numeric], index: Tensor) -> Tensor:
    """The coefficient of each row, which is 0 at the index -1."""
    b = pt.as_tensor(b)
    return pt.concatenate([b, pt.zeros_like(b[:1])])[index.astype("int64")]


def levels(
    spec: Specification,
    pools: Mapping[str, Pool | None],
    supports: Mapping[str, Support],
    point: Mapping[str, Tensor],
    bind: Bind | None,
    shape: tuple[Tensor, ...] = (),
) -> dict[str, Tensor]:
    """The variables of each of the specification's vectors. ``point`` has its other ones."""
    found: dict[str, Tensor] = {}
    for stem, vector in spec.vectors.items():
        if pool := pools[stem]:
            found |= pooled(stem, vector, pool, point[pool.sd], bind, shape)
        else:
            prior, support = spec.priors[vector.names[0]], supports[vector.names[0]]
            found[stem] = prior_variable(
                stem, prior, support, support, bind, None, **_extent(vector, shape)
            )
    return found
