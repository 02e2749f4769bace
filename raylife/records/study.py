"""What is known of one simulation study."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from raylife.inference.check.verdicts import BROKEN, overall
from raylife.inference.core.arrays import Integers
from raylife.inference.studies.metrics import unsound
from raylife.inference.studies.plan import StudyPlan
from raylife.models.structure import Structure
from raylife.records.hints import Json

_MOST_REASONS = 4  # for each estimator; a user's errors may each have their own words


class StudyRecord:
    """A study as plots and files take it. ``Study`` adds the methods that users call."""

    def __init__(self, plan: StudyPlan, cells: list[Json]) -> None:
        self.plan, self.cells = plan, cells

    @cached_property
    def rows(self) -> list[Json]:
        """One dictionary for each number, as in the JSON."""
        return [row for cell in self.cells for row in cell["results"]]

    @property
    def boxes(self) -> list[Json]:
        """The quantiles of each estimator over the replicates."""
        return [box for cell in self.cells for box in cell["boxes"]]

    @property
    def verdict(self) -> str:
        """Whether the two routes agree on the same samples."""
        return overall(row["verdict"] for row in self.rows)

    @property
    def cautions(self) -> list[str]:
        """What a reader of the tables should know."""
        faults = sorted({fault for cell in self.cells for fault in cell.get("broken", ())})
        found = [f"{BROKEN}: {fault}" for fault in faults[:3]]
        if most := max((row["undefined"] for row in self.rows), default=0):
            found.append(
                f"some numbers are undefined on up to {most:,} of {self.plan.replicates:,} "
                "replicates; each average is over the rest, and shows its count"
            )
        reasons = Counter[tuple[str, str]]()
        for cell in self.cells:
            for method, counts in cell.get("reasons", {}).items():
                reasons.update({(method, why): count for why, count in counts.items()})
        total = len(self.cells) * self.plan.replicates
        for method in dict.fromkeys(method for method, _ in reasons):
            own = [(why, count) for (of, why), count in reasons.most_common() if of == method]
            own.sort(key=lambda reason: not reason[0].startswith(BROKEN))
            found += [
                f"{method} lacks an estimate on {count:,} of {total:,} replicates: {why}"
                for why, count in own[:_MOST_REASONS]
            ]
        if doubtful := sum(unsound(cell["diagnostics"]) for cell in self.cells):
            found.append(
                f"{doubtful:,} of {total:,} posteriors have R-hat above 1.01 or ESS below 400; "
                "raise draws to mend that"
            )
        if differing := sum(
            r["verdict"] == "disagrees" and r["method"] == "mcmc" for r in self.rows
        ):
            found.append(
                f"the two routes disagree on {differing:,} numbers; see each row's verdict"
            )
        return found

    def settings(self) -> Json:
        plan = self.plan
        return {
            "model": str(
                Structure.parse(plan.model) if isinstance(plan.model, type) else plan.model
            ),
            "replicates": plan.replicates,
            "level": plan.level,
            "seed": plan.seed,
        }

    def as_json(self) -> Json:
        return self.settings() | {
            "results": self.rows,
            "verdict": self.verdict,
            "cautions": self.cautions,
        }


@dataclass(frozen=True, repr=False)
class CalibrationRecord:
    """For each parameter, the rank of every replicate's truth among its draws."""

    ranks: dict[str, Integers]
