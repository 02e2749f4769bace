"""Texts that change with a user's specs and code, so that stored results never outlive them."""

import inspect
import sysconfig
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.specs import Named, is_built_in

type Held = Callable[[FunctionType], list[object]]  # what counts, of all that a function refers to

_INSTALLED = tuple(sysconfig.get_path(x) for x in ("stdlib", "purelib", "platlib"))


@runtime_checkable
class HasParts(Protocol):
    """A model or a design that holds more than its spec shows."""

    @property
    def parts(self) -> Sequence[object]:
        """Whatever else could change a study's results."""


def _referred(function: FunctionType, names: Iterable[str]) -> list[object]:
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    return [*cells, *map(function.__globals__.get, names)]


def numbers_held(function: FunctionType) -> list[object]:
    found = _referred(function, function.__code__.co_names)
    return [x for x in found if isinstance(x, int | float | str)]


class Helpers:
    """Also a function's tables, and the user's functions that it calls, each of them once."""

    def __init__(self) -> None:
        self._seen: set[FunctionType] = set()

    def __call__(self, function: FunctionType) -> list[object]:
        if function in self._seen or not _is_users(function):
            return []
        self._seen.add(function)
        found = _referred(function, names := _names(function.__code__))
        for x in found:  # which grows by what is named in each module
            if isinstance(x, ModuleType) and _is_users(x):
                own = (vars(x).get(name) for name in names)
                found += [y for y in own if not any(y is z for z in found)]
        return [x.tolist() if isinstance(x, np.ndarray) else x for x in found if _is_steady(x)]


def _names(code: CodeType) -> list[str]:
    inner = (name for x in code.co_consts if isinstance(x, CodeType) for name in _names(x))
    return [*code.co_names, *inner]


def _is_users(code: FunctionType | ModuleType) -> bool:
    names = code.__globals__ if isinstance(code, FunctionType) else vars(code)
    is_ours = str(names.get("__name__")).partition(".")[0] == "raylife"
    return not (is_ours or str(names.get("__file__")).startswith(_INSTALLED))


def _is_steady(value: object) -> bool:
    """Whether its `fingerprint` is the same in every process, as that of an address is not."""
    if isinstance(value, Mapping):
        return _is_steady([*value.items()])
    if isinstance(value, list | tuple):
        return all(map(_is_steady, value))
    if isinstance(value, FunctionType):
        return _is_users(value)
    if isinstance(value, np.ndarray):
        return value.dtype.kind != "O"
    return isinstance(value, int | float | str | np.number)


def own_pieces(text: str, kinds: Iterable[type[Named]], held: Held = numbers_held) -> str:
    """The `fingerprint` of each piece of a user's own that a text names."""
    own = [x for kind in kinds for x in kind.registry.values() if not is_built_in(x)]
    return "".join(fingerprint(x, held) for x in own if x.name in text)


def fingerprint(value: object, held: Held = numbers_held) -> str:
    """A text that changes with a spec's numbers, and with the code of a user's own piece."""
    if isinstance(value, Mapping):
        return fingerprint(list(value.items()), held)
    if isinstance(value, list | tuple):
        return f"[{','.join(fingerprint(x, held) for x in value)}]"
    if inspect.iscode(value):
        return fingerprint([value.co_code, value.co_consts, value.co_names])
    if inspect.isfunction(value):
        return fingerprint([value.__name__, value.__code__, value.__defaults__, held(value)], held)
    if isinstance(value, type) and issubclass(value, Named) and not is_built_in(value):
        own = (base for base in value.__mro__ if issubclass(base, Named) and not is_built_in(base))
        listed = (x for base in own for x in vars(base).values())
        members = (getattr(x, "__func__", getattr(x, "fget", x)) for x in listed)
        written = [x for x in members if inspect.isfunction(x) or isinstance(x, int | float)]
        return value.name + fingerprint(written, held)
    if isinstance(value, Named) and not is_built_in(type(value)):
        return repr(value) + fingerprint(type(value), held)
    if isinstance(value, HasParts):
        return repr(value) + fingerprint(value.parts, held)
    return repr(value)
