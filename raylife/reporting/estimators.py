"""The tables of other estimators, and of the likelihood's maximum."""

from collections.abc import Iterable, Mapping, Sequence

from raylife.inference.core.results import Result
from raylife.inference.estimators.approximations import Approximation
from raylife.inference.estimators.estimators import Estimator, Expanded
from raylife.inference.estimators.goodness import Goodness
from raylife.reporting.blocks import Listing
from raylife.reporting.wording import number, under

type Titles = Mapping[str, str | None]  # by the label of a quantity

_ONE_ROUTE = "The other estimates have one route only, and are held to identities."
_ONE_ROUTE_FITS = "These maxima have one route only, and are held to identities."


def _marks(notes: Iterable[str | None]) -> tuple[dict[str | None, str], list[str]]:
    """The mark that leads to each note, and the notes with their marks."""
    distinct = dict.fromkeys(filter(None, notes))
    marks: dict[str | None, str] = {x: f" [{i}]" for i, x in enumerate(distinct, 1)}
    return {None: "", **marks}, [f"{mark.strip()} {note}" for note, mark in marks.items()]


def _listing(
    header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[str], notes: list[str]
) -> Listing:
    """Without the columns that no row uses."""
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
    names = [header[i] for i in kept]
    return Listing(
        names, [[row[i] for i in kept] for row in rows], [x for x in names if x in numeric], notes
    )


def _value(x: Approximation, marks: Mapping[str | None, str]) -> str:
    return ("undefined" if x.value is None else number(x.value, 5)) + marks[x.note]


def _bayes(x: Approximation) -> float | None:
    return x.mcmc if x.exact is None else x.exact


def _shown_bayes(x: Approximation) -> str:
    return "undefined" if _bayes(x) is None else number(_bayes(x), 5)


def _name(x: Approximation, names: Titles) -> str:
    return under(names.get(x.quantity) or x.quantity, x.given)


def _kind(method: str) -> type[Estimator]:
    """That of a user's function, which has no spec, is the base."""
    return Estimator.registry.get(method.partition("(")[0].strip().lower(), Estimator)


def _footnotes(found: Sequence[Approximation], level: float) -> list[str]:
    said = dict.fromkeys(_kind(x.method).footnote for x in found if x.value is not None)
    return [text.replace("{level}", f"{100 * level:g}%") for text in said if text]


def _of_the_data(
    found: Sequence[Approximation], names: Titles, level: float, bayes: str, loss: str
) -> Listing:
    """The estimators that know no loss."""
    marks, notes = _marks(x.note for x in found)
    rows = [
        (
            _name(x, names),
            x.method,
            _value(x, marks),
            "" if x.lower is None else f"{number(x.lower, 4)} to {number(x.upper, 4)}",
            _shown_bayes(x),
        )
        for x in found
    ]
    if any(x.method == "mle" and x.lower is not None for x in found):
        notes.append(f"The interval of mle is Wald's, at {100 * level:g}%.")
    notes += _footnotes(found, level)
    header = ("", "method", "estimate", "interval", bayes)
    return _listing(
        header, rows, ("estimate", bayes), [*notes, f"{bayes}: under {loss} loss.", _ONE_ROUTE]
    )


def _of_each_loss(
    found: Sequence[Approximation], names: Titles, level: float, bayes: str
) -> Listing:
    marks, notes = _marks(x.note for x in found)
    lines: dict[tuple[str, str], list[Approximation]] = {}
    for x in found:
        lines.setdefault((_name(x, names), x.loss or ""), []).append(x)
    rows = []
    for labels, group in lines.items():
        exact = _bayes(group[0])
        rows.append([*labels, _shown_bayes(group[0])])
        for x in group:
            # An exact value that is 0 but for rounding gives no ratio.
            has_ratio = (
                issubclass(_kind(x.method), Expanded)
                and exact
                and x.value is not None
                and abs(x.value) < 1e4 * abs(exact)
            )
            error = f"{(x.value or 0) / (exact or 1) - 1:+z.2%}" if has_ratio else ""
            rows[-1] += [_value(x, marks), error]
    methods = dict.fromkeys(x.method for x in found)
    numeric = [bayes, *(name for method in methods for name in (method, "off by"))]
    return _listing(
        ("", "loss", *numeric), rows, numeric, [*notes, *_footnotes(found, level), _ONE_ROUTE]
    )


def goodness_listing(models: Mapping[str, Goodness]) -> Listing:
    marks, notes = _marks(x.note for x in models.values())
    rows = [
        (
            label + marks[x.note],
            ", ".join(f"{name}={number(value, 5)}" for name, value in (x.mle or {}).items()),
            *("–" if y is None else f"{y:.2f}" for y in (x.log_likelihood, x.aic, x.bic)),
            "–" if x.ks is None else f"{x.ks:.4f}",
        )
        for label, x in models.items()
    ]
    if any(x.ks is not None for x in models.values()):
        notes.append(
            "KS: the greatest distance from the empirical, Kaplan–Meier or Turnbull curve."
        )
    numeric = ("log L", "AIC", "BIC", "KS")
    return _listing(
        ("model", "maximum likelihood", *numeric), rows, numeric, [*notes, _ONE_ROUTE_FITS]
    )


def estimator_listings(
    found: Sequence[Approximation], table: Sequence[Result], level: float
) -> list[Listing]:
    """``table`` holds the Bayes estimates."""
    names, listings = {row.quantity: row.about.title() for row in table}, []
    bayes = "Bayes" if any(x.exact is None and x.mcmc is not None for x in found) else "exact Bayes"
    if plain := [x for x in found if not x.loss]:
        loss = next(row.loss for row in table if row.loss)
        listings.append(_of_the_data(plain, names, level, bayes, loss))
    if by_loss := [x for x in found if x.loss]:
        listings.append(_of_each_loss(by_loss, names, level, bayes))
    return listings
