"""A planned demonstration test."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from raylife.files import PathLike, require_writable, write_text
from raylife.fits.table import Table
from raylife.inference.check.verdicts import overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.results import Result, Statistic
from raylife.models.life.planning import Planner, RepairedTrial, Trial
from raylife.reporting import listings
from raylife.reporting.blocks import Block, Facts, Listing, Verdict
from raylife.reporting.page import Front, Picture, sorted_out
from raylife.reporting.sentences import chance
from raylife.reporting.shown import Shown
from raylife.reporting.wording import capital, figure
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown):
    """Run ``units`` for ``duration`` each, and pass if at most ``failures`` fail.

    ``classical`` plans the same demonstration with no prior, where one can be planned.
    """

    planner: Planner
    classical: Planner | None
    units: int
    duration: float
    failures: int
    wanted: float
    answers: tuple[Result, ...]
    basis: str
    seed: int | None
    warnings: tuple[Caution, ...] = ()
    is_founded: bool = True  # False if it rests on default priors that give no confidence

    def _value(self, statistic: Statistic) -> float | None:
        return next((row.value for row in self.answers if row.statistic == statistic), None)

    @property
    def confidence(self) -> float | None:
        """How sure a pass makes the requirement, even with all the failures allowed."""
        return self._value(Statistic.CONFIDENCE)

    @property
    def assurance(self) -> float | None:
        """The prior chance of passing, where there is a proper prior."""
        return self._value(Statistic.ASSURANCE) if self.is_needed else 1.0

    @property
    def repaired(self) -> bool:
        """Whether a unit that fails is repaired or replaced, and runs on."""
        return self.planner.trial is RepairedTrial

    @property
    def is_needed(self) -> bool:
        return bool(self.units and self.duration)

    @property
    def verdict(self) -> str:
        """Whether simulated tests agree with the plan."""
        return overall(row.verdict for row in self.answers)

    @quietly
    def duration_of(self, planner: Planner | None, units: int) -> float | None:
        """The duration that so many units need, if any will do."""
        with suppress(InputError):
            return planner.duration(units, self.failures, self.wanted) if planner else None
        return None

    @cached_property
    def alternatives(self) -> list[tuple[int, float | None, float | None]]:
        """Numbers of units, each with its duration, and the duration with no prior."""
        counts = np.unique(np.ceil(self.units * 2.0 ** np.arange(-3, 4)).astype(int))
        fewest = self.planner.trial(0, 0, self.failures).fewest_units
        return [
            (n, self.duration_of(self.planner, n), self.duration_of(self.classical, n))
            for n in counts[counts >= fewest].tolist()
        ]

    @property
    def results(self) -> Table:
        """The confidence and the assurance, beside those of simulated tests."""
        return Table(self.answers)

    def blocks(self) -> list[Block]:
        answer = Facts([("Plan", _lead_sentence(self)), *_consequences(self)])
        return [_facts(self), answer, *listings.troubles(self.answers), _closing(self)]

    def report(self, path: PathLike) -> None:
        """Write the plan, and a plot of units against duration, as one HTML file.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import raylife as rl
        >>> test = rl.plan("reliability(t=1000) >= 0.9", "weibull(shape=2)", units=10)
        >>> test.report("plan.html")
        """
        require_writable(path)
        write_text(self.page(), path)

    def sheets(self) -> list[Sheet]:
        first = {
            "Requirement": self.planner.requirement.text,
            "Units": self.units,
            "Duration of each": self.duration,
            "Failures allowed": self.failures,
            "Confidence" if self.is_founded else "Posterior probability": self.confidence,
            "Chance of passing": self.assurance,
            "Check": self.verdict,
            "Warnings": " ".join(x.message for x in self.warnings),
            "Answer": self.front().lead,
        }
        names = ("Units", "Duration of each", "Duration with no prior")
        others = (dict(zip(names, x, strict=True)) for x in self.alternatives if self.is_needed)
        return [
            Sheet.of("Plan", [first])._replace(is_exact=True),
            Sheet.of("Other plans", others).filled()._replace(is_exact=True),
            Sheet.about(_facts(self).lines),
        ]

    def front(self) -> Front:
        return _front(self)

    def page(self) -> str:
        from raylife.reporting import html

        title = f"A test to show {self.planner.requirement.text}"
        subtitle = f"At confidence {self.wanted:g}, under {self.planner.spec:g}."
        sections = {"The check": [listings.check_listing(self.answers)]}
        return html.page(title, subtitle, sections, self.front())

    def figure(self) -> "Figure":
        from raylife.kinds.lifetimes.plots.answers import units_against_duration

        if not self.is_needed:
            raise InputError("the prior alone shows the requirement, so there is no test to plot")
        chosen = Trial(self.units, self.duration, self.failures)
        return units_against_duration(chosen, self.alternatives, bool(self.basis))


def at_least(duration: float) -> str:
    """Rounded up, since a shorter test would show less than is claimed."""
    return figure(float(Context(5, ROUND_CEILING).create_decimal(f"{duration:.9g}")), 5)


def _lead_sentence(plan: Plan) -> str:
    if not plan.is_needed:
        return (
            "No test is needed: the prior alone makes the requirement probable enough."
            if plan.is_founded
            else "The default priors alone make the requirement probable, which shows nothing."
        )
    if plan.repaired and plan.failures:
        return (
            f"Run {plan.units:,} unit{'s' * (plan.units > 1)} for {at_least(plan.duration)}"
            f"{' each' * (plan.units > 1)}, and repair or replace any that fails. The test is "
            f"passed with at most {plan.failures:,} failure{'s' * (plan.failures > 1)} in all."
        )
    allowed = f"at most {plan.failures:,} fail{'s' * (plan.failures == 1)}"
    return (
        f"Run {plan.units:,} unit{'s' * (plan.units > 1)} for {at_least(plan.duration)} each. "
        f"The test is passed if {allowed if plan.failures else 'none fails'}."
    )


def _facts(plan: Plan) -> Facts:
    basis = plan.basis or "none, so this is the classical test"
    return Facts([("Model", f"{plan.planner.spec:g}"), ("Prior", basis)])


def _consequences(plan: Plan) -> list[tuple[str, str]]:
    reached = plan.confidence
    shown = f"{plan.planner.requirement.text}, with confidence {chance(reached)}."
    if reached is not None and reached < plan.wanted - 1e-4:
        shown += f" That falls short of {plan.wanted:g}."
    lines = [("Shows", shown)]
    if not plan.is_founded:
        lines = [("Gives", f"a posterior probability of {chance(reached)}, and no confidence.")]
    if plan.assurance is not None and plan.is_needed:
        lines.append(("Assurance", f"The chance of passing is {chance(plan.assurance)}."))
    if plan.is_needed and (duration := plan.duration_of(plan.classical, plan.units)):
        lines.append(("Compare", f"With no prior, these units would need {at_least(duration)}."))
    return lines


def _closing(plan: Plan) -> Facts:
    seen = ", ".join(f"{row.statistic} {chance(row.mcmc)}" for row in plan.answers)
    check = f"simulated tests give {seen} (seed {plan.seed})."
    is_short = (plan.confidence or 0) < plan.wanted - 1e-4
    answer = _lead_sentence(plan)
    if is_short:
        answer = Verdict(
            f"not shown: a pass would give {chance(plan.confidence)}, not {plan.wanted:g}."
        )
    if not plan.is_founded:
        answer = Verdict("not shown: no test can add to a fit that has no confidence.")
    return Facts(listings.ending(plan.answers, plan.warnings, [answer], check))


def _front(plan: Plan) -> Front:
    checks, cautions = sorted_out(closing := _closing(plan).lines)
    figures: list[Block] = [Facts([*_consequences(plan), *checks])]
    picture, lead = None, closing[-1][1]
    if isinstance(lead, Verdict):
        lead = Verdict(f"{capital(lead)} {_lead_sentence(plan)}")
    if plan.is_needed:
        header = ("units", "duration", "with no prior")[: 2 + bool(plan.classical)]
        rows = [
            (f"{n:,}", *(at_least(x) if x else figure(None) for x in times))[: len(header)]
            for n, *times in plan.alternatives
        ]
        caption = "Every test on the line shows the requirement. The further that the duration "
        caption += "lies from the ages in the requirement, the more rests on the model's shape."
        picture = Picture(plan.figure, "Units against duration", caption)
        figures.append(Listing(header, rows, header))
    units = "They are like those in service, and the test is as hard on them as service is."
    unit = "Durations are in the unit of the requirement's age."
    return Front(
        lead, picture, figures, cautions, [*_facts(plan).lines, ("Units", units), ("Ages", unit)]
    )
