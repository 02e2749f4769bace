"""Keeps the members that only raylife uses out of completion and ``help``."""

from abc import ABCMeta
from typing import ClassVar

from raylife.inference.core.specs import is_built_in


class _Listing(ABCMeta):
    documented: tuple[str, ...]

    def __dir__(cls) -> list[str]:
        ours = {name for base in cls.__mro__ if is_built_in(base) for name in vars(base)}
        hidden = {name for name in ours if not name.startswith("__")} - {*cls.documented}
        return [name for name in super().__dir__() if name not in hidden]


class Documented(metaclass=_Listing):
    """``dir`` lists the ``documented`` members, and whatever a user's subclass adds."""

    documented: ClassVar[tuple[str, ...]] = ()

    def __dir__(self) -> list[str]:
        return dir(type(self))
