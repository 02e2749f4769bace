"""Texts that change with a user's specs and code, so that stored results never outlive them."""

import dis
import inspect
import sysconfig
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.specs import Named, is_built_in

_INSTALLED = (*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), "built-in", "frozen")
# Where decorators, partial functions, methods and properties keep what they stand for.
_WRAPPED = ("__wrapped__", "pyfunc", "func", "args", "keywords", "__func__", "__self__", "fget")


@runtime_checkable
class HasParts(Protocol):
    """A model or a design that holds more than its spec shows."""

    @property
    def parts(self) -> Sequence[object]:
        """Whatever else could change a study's results."""


def own_pieces(text: str, kinds: Iterable[type[Named]]) -> list[type[Named]]:
    """Each piece of a user's own that a text names."""
    own = [x for kind in kinds for x in kind.registry.values() if not is_built_in(x)]
    return [x for x in own if x.name in text]


def fingerprint(value: object) -> str:
    """A text that changes with a spec's numbers, and with the code of a user's own piece."""
    if isinstance(value, Mapping):
        return fingerprint(list(value.items()))
    if isinstance(value, list | tuple):
        return f"[{','.join(map(fingerprint, value))}]"
    if inspect.iscode(value):
        return fingerprint([value.co_code, value.co_consts, value.co_names])
    if inspect.isfunction(value):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        held += [value.__globals__.get(name) for name in value.__code__.co_names]
        numbers = [x for x in held if isinstance(x, int | float | str)]
        return fingerprint([value.__name__, value.__code__, value.__defaults__, numbers])
    if isinstance(value, type) and issubclass(value, Named) and not is_built_in(value):
        own = (base for base in value.__mro__ if issubclass(base, Named) and not is_built_in(base))
        listed = (x for base in own for x in vars(base).values())
        members = (getattr(x, "__func__", getattr(x, "fget", x)) for x in listed)
        written = [x for x in members if inspect.isfunction(x) or isinstance(x, int | float)]
        return value.name + fingerprint(written)
    if isinstance(value, Named) and not is_built_in(type(value)):
        return repr(value) + fingerprint(type(value))
    if isinstance(value, HasParts):
        return repr(value) + fingerprint(value.parts)
    return repr(value)


def all_reached(value: object) -> str:
    """The `fingerprint` of all the user's code and values that can be reached from this one."""
    seen: dict[Hashable, object] = {}  # it holds each, so that no address is used again

    def plain(x: object, names: tuple[str, ...]) -> object:
        if isinstance(x, int | float | complex | str | bytes | np.number | CodeType):
            return x
        if (key := (id(x), names if isinstance(x, ModuleType) else ())) in seen:
            return None
        seen[key] = x
        if isinstance(x, Set):
            return sorted(fingerprint(plain(y, names)) for y in x)
        if isinstance(x, FunctionType):
            names = tuple(name for code in _within(x.__code__) for name in code.co_names)
        return [plain(y, names) for y in _contents(x, names)]

    return fingerprint(plain(value, ()))


def _contents(x: object, names: Sequence[str]) -> Iterable[object]:
    """Of a module, only what has one of the ``names`` that the function in hand uses."""
    if isinstance(x, Mapping):
        return x.items()
    if isinstance(x, list | tuple):
        return x
    if isinstance(x, np.ndarray):
        return [x.tolist()]
    if isinstance(x, ModuleType):
        return map(vars(x).get, names) if _is_users(x) else ()
    if isinstance(x, type):
        own = (base for base in x.__mro__ if _is_users(inspect.getmodule(base)))
        members = (item for base in own for item in vars(base).items())
        return [y for name, y in members if callable(y) or not name.startswith("__")]
    if isinstance(x, FunctionType) and _is_users(inspect.getmodule(x)):
        cells = [cell.cell_contents for cell in x.__closure__ or () if cell != CellType()]
        named = [*map(x.__globals__.get, names), *_imported(x.__code__)]
        return [x.__code__, x.__defaults__, x.__kwdefaults__, cells, named]
    if isinstance(x, Named | HasParts):
        return [type(x), x.parts if isinstance(x, HasParts) else repr(x)]
    state = getattr(x, "__dict__", None) if _is_users(inspect.getmodule(type(x))) else None
    return [type(x), state, *(getattr(x, name) for name in _WRAPPED if name in dir(x))]


def _within(code: CodeType) -> Iterator[CodeType]:
    yield code
    yield from (y for x in code.co_consts if isinstance(x, CodeType) for y in _within(x))


def _imported(code: CodeType) -> Iterator[ModuleType]:
    """The user's modules that a function imports as it runs."""
    steps = (x for inner in _within(code) for x in dis.get_instructions(inner))
    for name in (x.argval for x in steps if x.opname == "IMPORT_NAME"):
        with suppress(ImportError, ValueError):
            spec = find_spec(name.partition(".")[0])
            if spec and not str(spec.origin).startswith(_INSTALLED):
                yield from map(import_module, (spec.name, name))


def _is_users(module: ModuleType | None) -> bool:
    """Code that was run from a text may have no module."""
    origin = module and module.__spec__ and module.__spec__.origin
    is_ours = module and module.__name__.partition(".")[0] == "raylife"
    return not (is_ours or str(origin).startswith(_INSTALLED))
