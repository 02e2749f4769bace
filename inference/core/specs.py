"""Named pieces and their specs, written ``name`` or ``name(key=value, ...)``."""

import dataclasses
import math
import numbers
import re
from abc import ABCMeta
from collections.abc import Callable, Collection, Iterable
from typing import ClassVar, Self, cast, dataclass_transform, overload

from raylife.inference.core.errors import InputError, unknown

_SPEC = re.compile(r"\s*([A-Za-z][\w-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)

type Several[T] = T | Iterable[T] | None
type Arguments = dict[str, float | tuple[float, ...] | str]


def spec_parts(spec: str) -> tuple[str, list[str]]:
    """The name of a spec, and the text of each of its arguments."""
    match = _SPEC.fullmatch(spec)
    if not match:
        raise InputError(f"cannot read {spec!r}; write name or name(key=value, ...)")
    parts, depth = [""], 0
    for letter in match[2] or "":
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return match[1], [part.strip() for part in parts if part.strip()]


def spec_name(spec: str) -> str:
    return spec_parts(spec)[0]


def split_spec(
    spec: str, is_word: Callable[[str], bool] = lambda _: False
) -> tuple[str, Arguments]:
    """The name and the arguments of a spec. Values are numbers, lists of them, or words."""
    name, parts = spec_parts(spec)
    arguments: Arguments = {}
    for part in parts:
        key, equals, text = (piece.strip() for piece in part.partition("="))
        if not equals or key in arguments:
            raise InputError(f"in {spec!r}: give each value once, with its name, as key=value")
        try:
            if is_word(key):
                arguments[key] = text.strip("'\"")
            elif text.startswith("[") and text.endswith("]"):
                arguments[key] = tuple(float(item) for item in text[1:-1].split(","))
            else:
                arguments[key] = float(text)
        except ValueError:
            raise InputError(f"in {spec!r}: {key} must be a number or a list of numbers") from None
    return name, arguments


def as_number(value: object, place: str) -> float:
    """``value`` as a finite float."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{place} must be a finite number, not {value!r}")
    return float(value)


def as_flag(value: object, place: str) -> bool:
    """From yes or no, as a spec or Python may write them."""
    word = str(value).lower().removesuffix(".0")
    if word not in ("yes", "true", "1", "no", "false", "0"):
        raise InputError(f"{place} must be yes or no, not {value!r}")
    return word in ("yes", "true", "1")


def require_whole(place: str, value: object, least: int, most: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{place} must be a whole number from {least} to {most:,}, not {value!r}")


def as_numbers(value: object, place: str) -> tuple[float, ...]:
    """A number or a sequence of numbers, as a tuple of finite floats."""
    items = value if isinstance(value, Collection) and not isinstance(value, str) else [value]
    return tuple(as_number(item, place) for item in items)


def _write(value: object, style: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return f"[{', '.join(_write(item, style) for item in value)}]"
    return format(value, style).removesuffix(".0")


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("raylife.")


class Named:
    """Something with a spec. A subclass registers itself by passing ``name=``."""

    kind: ClassVar[str]
    name: ClassVar[str]
    registry: ClassVar[dict[str, type[Self]]]
    # Members that restate others, faster or with more digits, and the others that they restate.
    shortcuts: ClassVar[dict[str, tuple[str, ...]]] = {}

    def __init_subclass__(cls, name: str | None = None, kind: str | None = None) -> None:
        if kind:
            cls.kind, cls.registry = kind, {}
        cls.name = name or cls.__name__
        if name:
            taken = cls.registry.get(name)
            # A user's piece wins over a built-in, which a later release may have added, and over
            # an earlier one of the user's, so that a notebook cell can run twice.
            if not (taken and is_built_in(cls)):
                cls.registry[name] = cast(type[Self], cls)
        # A shortcut inherited past a user's new definition would quietly give the old answer.
        for shortcut, definitions in cls.shortcuts.items():
            owners = [base for base in cls.__mro__ if shortcut in vars(base)]
            later = cls.__mro__[: cls.__mro__.index(owners[0])]
            if any(vars(base).keys() & definitions and not is_built_in(base) for base in later):
                setattr(cls, shortcut, vars(owners[-1])[shortcut])

    @classmethod
    def keys(cls) -> dict[str, bool]:
        """The keys of the spec, and whether each is required."""
        return {}

    @classmethod
    def takes_word(cls, key: str) -> bool:
        """Whether the value of this key is kept as it was typed."""
        return False

    def arguments(self) -> Arguments:
        """The values that the spec carries."""
        return {}

    @classmethod
    def parse(cls, spec: object) -> Self:
        """The object that a spec names. An object passes through."""
        if isinstance(spec, type) and issubclass(spec, cls):
            return spec.create({})
        if isinstance(spec, cls):
            return spec
        if not isinstance(spec, str):
            raise InputError(f"{spec!r} is not a {cls.kind}; give a spec or a {cls.__name__}")
        name = spec_name(spec)
        piece = cls.registry.get(name) or cls.registry.get(name.lower())
        if piece is None:
            raise unknown(cls.kind, name, cls.registry)
        return piece.from_spec(spec)

    @classmethod
    def from_spec(cls, spec: str) -> Self:
        return cls.create(split_spec(spec, cls.takes_word)[1])

    @classmethod
    def usage(cls) -> str:
        """The spec with its values left blank."""
        keys = cls.keys()
        return f"{cls.name}({', '.join(f'{key}=' for key in keys)})" if keys else cls.name

    @classmethod
    def create(cls, arguments: Arguments) -> Self:
        if lacking := sorted(getattr(cls, "__abstractmethods__", ())):
            raise InputError(f"the {cls.kind} {cls.name} is incomplete; give it {lacking[0]}()")
        keys, usage = cls.keys(), cls.usage()
        for key in arguments:
            if key not in keys:
                raise InputError(f"the {cls.kind} {cls.name} has no {key!r}; write {usage}")
        if missing := [key for key, needed in keys.items() if needed and key not in arguments]:
            raise InputError(f"the {cls.kind} {cls.name} needs {', '.join(missing)}; write {usage}")
        return cls(**arguments)

    def __format__(self, style: str) -> str:
        values = ", ".join(f"{key}={_write(v, style)}" for key, v in self.arguments().items())
        return f"{self.name}({values})" if values else self.name

    def __str__(self) -> str:
        return format(self, "")

    def __repr__(self) -> str:
        return f"<{self.kind} {self}>"


@dataclass_transform(frozen_default=True)
class Piece(Named):
    """A named, immutable record of numbers. Its annotated fields are the keys of its spec."""

    # Its name in a paper: $ encloses mathematics, and <key> stands for one of the printed values.
    printed: ClassVar[str | None]

    def __init_subclass__(
        cls, name: str | None = None, kind: str | None = None, printed: str | None = None
    ) -> None:
        dataclasses.dataclass(frozen=True, repr=False)(cls)
        super().__init_subclass__(name, kind)
        cls.printed = printed  # not inherited: a subclass is another piece

    def printed_name(self) -> str | None:
        """``printed``, unless some of its values call for another name."""
        return self.printed

    def printed_values(self) -> Arguments:
        """The values that a paper gives with its name, by their usual symbols."""
        return self.arguments()

    def __post_init__(self) -> None:
        for field in self._fields():
            value, hint = getattr(self, field.name), str(field.type)
            place = f"in the {self.kind} {self.name}, {field.name}"
            if field.type is bool:
                object.__setattr__(self, field.name, as_flag(value, place))
            if (value is None and field.default is None) or self.takes_word(field.name):
                continue
            if "tuple" in hint and (hasattr(value, "__len__") or "|" not in hint):
                value = as_numbers(value, place)
            else:
                value = as_number(value, place)
            if field.type in (int, int | None):
                if value != int(value):
                    raise InputError(f"{place} must be a whole number, not {value:g}")
                value = int(value)
            object.__setattr__(self, field.name, value)
        self.check()

    def check(self) -> None:
        """Refuse impossible values, with ``self.require(holds, condition)``."""

    def require(self, holds: object, condition: str) -> None:
        """Raise an error that names ``condition`` unless it holds."""
        if not holds:
            raise InputError(f"the {self.kind} {self} needs {condition}")

    def require_positive(self, *keys: str) -> None:
        """Require each of ``keys`` that was given, or else every value, to be above zero."""
        for key, value in self.arguments().items():
            if key in keys or not keys:
                self.require(min(as_numbers(value, key), default=0) > 0, f"{key} > 0")

    @classmethod
    def takes_word(cls, key: str) -> bool:
        return any(
            field.name == key and field.type in (str, str | None, bool) for field in cls._fields()
        )

    @classmethod
    def _fields(cls) -> tuple[dataclasses.Field[object], ...]:
        return dataclasses.fields(cls)  # type: ignore[arg-type]

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return {field.name: field.default is dataclasses.MISSING for field in cls._fields()}

    def arguments(self) -> Arguments:
        values = ((field, getattr(self, field.name)) for field in self._fields())
        return {field.name: value for field, value in values if value != field.default}


def function_name(function: object) -> str:
    """A label for a user's function."""
    return getattr(function, "__name__", "function").strip("<>")


def label_of(spec: object) -> str:
    """A spec as the user typed it, or the name of their object or function."""
    return str(spec) if isinstance(spec, str | Piece) else function_name(spec)


def is_list(specs: object) -> bool:
    return isinstance(specs, Iterable) and not isinstance(specs, str)


@overload
def as_list[T](specs: Iterable[T] | None) -> list[T]: ...
@overload
def as_list[T](specs: Iterable[T] | T | None) -> list[T]: ...
def as_list[T](specs: Iterable[T] | T | None) -> list[T]:
    """One spec or several, as a list without repeats."""
    if specs is None:
        return []
    return list(dict.fromkeys(cast(Iterable[T], specs))) if is_list(specs) else [cast(T, specs)]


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


def in_words(names: Iterable[str], most: int | None = None) -> str:
    """Each name once, as a sentence lists them. Those past the ``most`` are only counted."""
    named = list(dict.fromkeys(names))
    if most and len(named) > most:
        named[most:] = [f"{len(named) - most:,} more"]
    *first, last = named
    return f"{', '.join(first)} and {last}" if first else last
