"""A fit of a law that is known, which has values in place of estimates and bounds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from raylife.files import Json
from raylife.fits.conclusions import unit_words
from raylife.fits.fit import Fit
from raylife.fits.table import Table
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.core.results import Result, Statistic
from raylife.inference.core.specs import Several
from raylife.inference.questions.request import Request
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Prediction, Quantity, subject_of
from raylife.inference.specification import Conditions
from raylife.kinds.general import summary
from raylife.kinds.general.front import assumed, on_the_sheet
from raylife.kinds.general.kind import kind_of
from raylife.kinds.general.required import Required
from raylife.reporting import listings, sentences, wording
from raylife.reporting.blocks import Block, Facts, Listing, Verdict
from raylife.reporting.findings import Quoted, figures
from raylife.reporting.forecast import forecast_listings
from raylife.reporting.page import Content, Front, sorted_out

if TYPE_CHECKING:
    import xarray as xr


class KnownFit(Fit):
    """Its analysis is a `Calculation`. It claims no confidence, since nothing was estimated."""

    @cached_property
    def brief(self) -> Table:
        rows = self.analysis.table(self.request)
        return Table((*rows, *self.analysis.ask_all(self.kind.further(self, rows), len(rows))))

    @cached_property
    def results(self) -> Table:
        return self.brief

    @cached_property
    def claims(self) -> tuple[Result, ...]:
        return ()

    @cached_property
    def unasked(self) -> tuple[Result, ...]:
        return ()

    @property
    def figures(self) -> list[Json]:
        units = unit_words(self.kind.account(self.data).unit)
        return [
            {"quantity": x.quantity, "given": x.given, "unit": units.get(x.about.unit)}
            | {"median": x.value, "bound": None, "side": None, "level": None}
            | {"basis": "known", "verdict": x.verdict}
            for x in self._values
        ]

    @property
    def requirements(self) -> list[Json]:
        return [
            {"quantity": x.quantity, "given": x.given, "probability": x.value}
            | {"confidence": None, "shown": _is_met(x)}
            for x in self._required
        ]

    def require(self, requirement: Several[str], given: Several[Conditions] = None) -> "xr.Dataset":
        asked = self._request(Request(of=(), given=given, require=requirement))
        found = self._dataset(asked.conclusions(self.model, grid=True), given, quantity=requirement)
        is_met = (found["exact"] == 1) & (found["verdict"] != "disagrees")
        return found.assign(confidence=found["exact"] * float("nan"), shown=is_met)

    def blocks(self, details: bool = False) -> list[Block]:
        rows = self.results.rows
        checked = [listings.check_listing(rows)] if details else listings.troubles(rows)
        return [Facts(self._facts), *self._tables, *checked, self._closing]

    def front(self) -> Front:
        added = kind_of(self.model).additions(self)
        checks, cautions = sorted_out(self._closing.lines)
        lead = " ".join(words for label, words in self._closing.lines if label == "Answer")
        if self._required and not (self.verdict == "disagrees" or summary.is_rejected(self)):
            lead = " ".join(map(self._in_a_headline, sorted(self._required, key=_is_met)))
        shown, further = on_the_sheet(self._value_table, self._decided)
        return Front(
            Verdict(lead) if (lead := wording.capital(lead)).startswith("Warning") else lead,
            added.picture,
            [*shown, Facts(checks)],
            cautions,
            assumed(self, self._facts, added),
            [*further, *self._predictions, *summary.unit_blocks(self), *added.answer],
        )

    def page(self) -> str:
        from raylife.kinds.general import report
        from raylife.reporting import html

        added = kind_of(self.model).additions(self)
        sections: dict[str, list[Content]] = {
            **added.outlook,
            **added.evidence,
            "The check": [listings.check_listing(self.results.rows)],
            "To reproduce this": report.reproduce(self),
        }
        title, subtitle = report.titled(self, "A known law"), f"{self.model:g}, with {self.data}."
        return html.page(title, subtitle, sections, self.front())

    @property
    def _values(self) -> list[Result]:
        rows = self.results.where(statistic=Statistic.MEDIAN)
        return [x for x in rows if isinstance(x.about, Quantity)]

    @property
    def _required(self) -> list[Result]:
        return [x for x in self.results if isinstance(x.about, Requirement)]

    @property
    def _predicted(self) -> list[Quoted]:
        quoted = figures(self.results, self.glossary)
        return [x for x in quoted if isinstance(x.finding.about, Prediction)]

    @property
    def _facts(self) -> list[tuple[str, str]]:
        account = self.kind.account(self.data)
        data = str(self.data) if any(account.tally.values()) else ""
        model = f"{self.model:g}; every parameter is given, so nothing is estimated"
        lines = ("Read", account.source), ("Data", data), ("Model", model)
        return [(label, words) for label, words in lines if words]

    @property
    def _tables(self) -> list[Block]:
        return [
            *[self._value_table] * bool(self._values),
            *self._predictions,
            *[Facts(self._decided)] * bool(self._decided),
            *forecast_listings(self.results.rows, self.request.level, self.glossary),
            *summary.unit_blocks(self),
        ]

    @property
    def _value_table(self) -> Listing:
        words = self.glossary
        rows = [(words.name(x), _value(x), words.unit(words.unit_of(x))) for x in self._values]
        header = ("", "value", "unit")[: 2 + any(unit for *_, unit in rows)]
        return Listing(header, [x[: len(header)] for x in rows], ("value",))

    @property
    def _predictions(self) -> list[Listing]:
        percent = f"{100 * self.request.level:g}%"
        header = ("", "mean", "median", f"{percent} of outcomes", f"{percent} are at least")
        predicted = [
            (x.name, _value(x.finding.mean), x.median, x.interval, x.sided_bound)
            for x in self._predicted
        ]
        if all(x.is_upper for x in self._predicted):
            header = (*header[:-1], f"{percent} are at most")
        predicted = [
            (*x[:-1], x[-1].replace("upper: ", "" if "most" in header[-1] else "at most "))
            for x in predicted
        ]
        rows = [x for x in self.results if isinstance(x.about, Prediction)]
        at = listings.estimate_listing(rows, self.glossary)
        tables = (
            Listing(header, predicted, (*header[1:3], header[-1])),
            replace(at, header=("", "", "value"), rows=[x[:3] for x in at.rows], numeric=["value"]),
        )
        return [x for x in tables if x.rows]

    @property
    def _decided(self) -> list[tuple[str, str]]:
        return [x for x in self._decisions if x[1] not in self._answers]

    @property
    def _decisions(self) -> list[tuple[str, str]]:
        others = [x for x in self.results if not isinstance(x.about, Requirement)]
        return sentences.conclusions(others, self.request.level, self.glossary)

    @property
    def _answers(self) -> list[str]:
        """Each requirement, with any that is not met last; or else the first thing asked for."""
        if self._required:
            return [self._outcome(x) for x in sorted(self._required, key=lambda x: not _is_met(x))]
        if self._decisions:
            return [words for _, words in self._decisions]
        if self._predicted and not self.request.of:
            x, percent = self._predicted[0], f"{100 * self.request.level:g}%"
            side = "most" if x.is_upper else "least"
            median = x.finding.amount(x.median)
            return [f"{x.name} is about {median}, and at {side} {x.bound} in {percent} of cases."]
        return [f"{self._stated(x)}." for x in self._values[:1]]

    def _stated(self, row: Result) -> str:
        value = "never reached" if _value(row) == "never" else _value(row)
        if row.value is not None:
            value = self.glossary.amount(value, self.glossary.unit_of(row))
        return f"{self.glossary.name(row)} is {value}"

    def _value_for(self, row: Result) -> list[str]:
        about = subject_of(Requirement.parse(row.quantity).quantity, self.model).about
        return [self._stated(x) for x in self._values if x.about == about][:1]

    def _outcome(self, row: Result) -> str:
        return Verdict(
            "; ".join([f"{_word(row)}: {row.quantity.strip()}", *self._value_for(row)]) + "."
        )

    def _in_a_headline(self, row: Result) -> str:
        opening = f"The requirement that {Required.of(self, row.quantity).words} is {_word(row)}"
        return ": ".join([opening, *map(wording.in_sentence, self._value_for(row))]) + "."

    @property
    def _closing(self) -> Facts:
        rows = [*self.results, *self.other_checks]
        lines = listings.ending(rows, self.warnings, self._answers)
        if (verdict := verdict_on(rows)) in ("agrees", "unchecked"):
            check = Verdict(f"{verdict}: {_compared(rows)}")
            lines = [(label, check if label == "Check" else words) for label, words in lines]
        is_told = self.adequacy.adequate is not False and any(self.kind.size(self.data).values())
        return Facts([*[("Fit", self.adequacy.message)] * is_told, *self.review.remarks, *lines])


def _is_met(row: Result) -> bool:
    return row.value == 1 and row.verdict != "disagrees"


def _word(row: Result) -> str:
    return "met" if _is_met(row) else "not met" if row.value == 0 else "not settled"


def _value(row: Result | None) -> str:
    return wording.value_of(row, 6)


def _compared(rows: Sequence[Result]) -> str:
    simulated = sum(x.verdict == "agrees" and not x.is_spare for x in rows)
    held = "the law's formulas agree with one another, and each figure meets its definition"
    if not simulated:
        return f"{held}. With nothing estimated, there is no second route to compare."
    return (
        f"simulated units give the same counts on all {simulated:,} numbers. For the rest, {held}."
    )
