"""Makes PyMC distribution classes. ``pm.CustomDist`` would drop ``logccdf`` and ``icdf``."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.model import Model
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from raylife.inference.core.arrays import Tensor
from raylife.inference.core.errors import InputError


class Outline(Model):
    """A model that is run only for the numbers that it binds, and so needs no variables."""

    @staticmethod
    def is_current() -> bool:
        return isinstance(Model.get_context(error_if_none=False), Outline)


def as_constant(name: str, value: ArrayLike, by_replicate: bool = False) -> Tensor:
    """Bind a number into the graph for good."""
    return pt.as_tensor(np.asarray(value, dtype=float))


def distribution(
    name: str,
    keys: tuple[str, ...],
    draw: Callable[..., tuple[Tensor, Tensor]],
    point: Callable[..., Tensor],
    base: type = PositiveContinuous,
    **methods: object,
) -> Any:
    """A PyMC distribution class with the scalar parameters ``keys``.

    ``draw(rng, size, *parameters)`` returns the next generator and the draws, and
    ``point(*parameters)`` a value of positive density. ``methods`` holds ``logp`` and the like.
    """

    def rv_op(
        cls: Any, *parameters: Tensor, size: Tensor | None = None, rng: Tensor | None = None
    ) -> Tensor:
        inputs = [pt.as_tensor(value) for value in parameters]
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*inputs, ndims_params=cls.ndims_params)
        op = cls(inputs=[rng, size, *inputs], outputs=list(draw(rng, size, *inputs)))
        return op(rng, size, *inputs)

    def in_order(args: tuple[Tensor, ...], options: dict[str, Any]) -> list[Tensor]:
        """Takes the parameters out of the options, since PyMC has a ``shape`` of its own."""
        if missing := [key for key in keys[len(args) :] if key not in options]:
            raise InputError(f"{name} needs a value for {', '.join(missing)}")
        return [*args, *(options.pop(key) for key in keys[len(args) :])]

    def new(cls: type, name: str, *args: Tensor, **options: Any) -> Tensor:
        values = in_order(args, options)
        return super(created, cls).__new__(cls, name, *values, **options)

    def dist(cls: type, *args: Tensor, **options: Any) -> Tensor:
        tensors = [pt.as_tensor(value).astype("float64") for value in in_order(args, options)]
        return super(created, cls).dist(tensors, **options)

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        value = point(*parameters)
        return value if rv_size_is_none(size) else pt.full(size, value)

    variable: Any = type(
        f"{name}RV",
        (SymbolicRandomVariable,),
        {
            "name": name.lower(),
            "extended_signature": f"[rng],[size],{','.join(['()'] * len(keys))}->[rng],()",
            "_print_name": (name, rf"\operatorname{{{name}}}"),
            "rv_op": classmethod(rv_op),
        },
    )
    members = {"rv_type": variable, "rv_op": variable.rv_op, "dist": classmethod(dist)}
    members |= {"__new__": new, "support_point": support_point}
    created: Any = type(base)(name, (base,), members | methods)
    return created
