"""What a paper calls parameters, pieces, methods and metrics.

A label is plain text in which ``MATH`` encloses TeX, so that no user's text is ever taken for it.
"""

import re
from contextlib import suppress
from itertools import groupby

from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Piece, is_built_in, spec_parts, split_spec
from raylife.inference.priors.assignment import named_priors
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.subjects import Prediction, Quantity
from raylife.inference.specification import Specification
from raylife.inference.studies.design import IN_GROUPS, Design
from raylife.models.families.specification import LifetimeSpec

MATH = "\0"
_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = {name: "\\" + name for name in f"{_LOWER} {_UPPER}".split()}
GREEK |= dict.fromkeys(("lam", "lamda", "lambda_"), r"\lambda")
_METHODS = {
    "exact": "Exact",
    "mcmc": "MCMC",
    "mle": "MLE",
    "lindley": "Lindley",
    "tierney-kadane": "Tierney–Kadane",
    "map": "MAP",
    "e-bayes": "E-Bayes",
    "bootstrap-p": "Bootstrap-p",
    "bootstrap-t": "Bootstrap-t",
}
_WORDS = {"mse": "MSE", "hpd": "HPD", "wald": "Wald", "risk": "posterior risk"}
_WORDS |= {"lower": "lower limit", "upper": "upper limit"}
_WORDS |= {"duration": "expected duration", "failures": "expected failures"}


def math(tex: str) -> str:
    return MATH + tex + MATH


def capital(label: str) -> str:
    return label[:1].upper() + label[1:]


def method(name: str) -> str:
    stem, bracket, keys = name.partition("(")
    return f"{_METHODS[stem]} {bracket}{keys}".strip() if stem in _METHODS else name


def metric(name: str) -> str:
    return " ".join(_WORDS.get(word, word) for word in name.split("-"))


def symbol(name: str) -> str:
    """A parameter, with any digits or tail as its subscript."""
    if name in GREEK:
        return math(GREEK[name])
    if not (match := re.fullmatch(r"([A-Za-z]+)(?:_?(\d[\d.]*)|_([A-Za-z\d]+))?", name)):
        return name
    stem, digits, tail = match.groups()
    letter = GREEK.get(stem, stem if len(stem) == 1 else None)
    if not (letter or digits):
        return name
    below = digits or (tail and rf"\mathrm{{{tail}}}")
    return math((letter or rf"\mathrm{{{stem}}}") + (f"_{{{below}}}" if below else ""))


def numeral(x: float) -> str:
    """TeX for a number that a user typed."""
    return power(f"{x:.12g}").strip(MATH)


def power(number: str) -> str:
    digits, _, exponent = number.partition("e")
    return math(rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits)


def equation(key: str, value: float | tuple[float, ...] | str) -> str:
    left = symbol(key)
    if isinstance(value, str):
        return f"{left}: {model(value) if '(' in value else value}"
    right = _scheme(value) if isinstance(value, tuple) else numeral(value)
    if re.fullmatch("[A-Za-z]+", left):
        left = math(rf"\mathrm{{{left}}}")
    return f"{left[:-1]} = {right}{MATH}" if MATH in left else f"{left} = {math(right)}"


def _scheme(values: tuple[float, ...]) -> str:
    """With runs written as in the literature on progressive censoring."""
    parts = []
    for x, run in groupby(values):
        times = len(list(run))
        is_short = times < 3 or x != int(x)
        parts += [numeral(x)] * times if is_short else [f"{x:.0f}^{{*{times}}}"]
    return f"({(r',\allowbreak ' if len(parts) > 6 else ', ').join(parts)})"


def truth(values: dict[str, float]) -> str:
    return ", ".join(equation(name, x) for name, x in values.items())


def _piece(kind: type[Piece], spec: str, form: str = "{} ({})") -> str:
    """A piece by its own printed name, or else as it was typed."""
    with suppress(InputError):
        piece = kind.parse(spec)
        if printed := piece.printed_name():
            name, rest = printed.replace("$", MATH), []
            for key, x in piece.printed_values().items():
                if f"<{key}>" in name and isinstance(x, int | float):
                    name = name.replace(f"<{key}>", numeral(x))
                else:
                    rest.append(equation(key, x))
            return form.format(name, ", ".join(rest)) if rest else name
    return spec


def model(spec: str) -> str:
    """A built-in model's name is a proper one. Any other spec stays as it was typed."""
    with suppress(InputError):
        name, values = split_spec(spec)
        if name in Specification.registry and is_built_in(Specification.registry[name]):
            fixed = ", ".join(equation(key, x) for key, x in values.items())
            return name.replace("-", " ").title() + f" ({fixed})" * bool(fixed)
    return spec


def loss(spec: str) -> str:
    return _piece(Loss, spec)


def design(spec: str) -> str:
    return "; ".join(_piece(Design, part, "{}, {}") for part in spec.split(IN_GROUPS))


def quantity(spec: str) -> str:
    found = (_piece(Quantity, spec), _piece(Prediction, spec), symbol(spec))
    return next((label for label in found if label != spec), spec)


def prior(label: str) -> str:
    try:
        named, unnamed = named_priors(
            spec_parts(f"priors({label})")[1], LifetimeSpec.parameter_name
        )
    except InputError:
        return label
    parts = [f"{symbol(name)}: {_piece(Prior, str(x))}" for name, x in named.items()]
    return "; ".join([*parts, *(_piece(Prior, str(x)) for x in unnamed)])
