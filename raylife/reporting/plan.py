"""A demonstration test as blocks."""

from decimal import ROUND_CEILING, Context

from raylife.inference.check.verdicts import overall
from raylife.records import wording
from raylife.records.headlines import chance
from raylife.records.plan import PlanRecord
from raylife.records.wording import number
from raylife.reporting import summary
from raylife.reporting.blocks import Block, Facts, Verdict


def at_least(duration: float) -> str:
    """Rounded up, since a shorter test would show less than is claimed."""
    return number(float(Context(5, ROUND_CEILING).create_decimal(f"{duration:.9g}")), 5)


def lead_sentence(plan: PlanRecord) -> str:
    if not plan.is_needed:
        return "No test is needed: the prior alone makes the requirement probable enough."
    allowed = f"at most {plan.failures:,} fail{'s' * (plan.failures == 1)}"
    return (
        f"Run {plan.units:,} unit{'s' * (plan.units > 1)} for {at_least(plan.duration)} each. "
        f"The test is passed if {allowed if plan.failures else 'none fails'}."
    )


def facts(plan: PlanRecord) -> Facts:
    basis = plan.basis or "none, so this is the classical test"
    return Facts([("Model", f"{plan.planner.model:g}"), ("Prior", basis)])


def consequences(plan: PlanRecord) -> list[tuple[str, str]]:
    reached = plan.confidence
    shown = f"{plan.planner.requirement.text}, with confidence {chance(reached)}."
    if reached is not None and reached < plan.wanted - 1e-4:
        shown += f" That falls short of {plan.wanted:g}."
    lines = [("Shows", shown)]
    if plan.assurance is not None and plan.is_needed:
        lines.append(("Assurance", f"The chance of passing is {chance(plan.assurance)}."))
    if plan.is_needed and (duration := plan.duration_of(plan.classical, plan.units)):
        lines.append(("Compare", f"With no prior, these units would need {at_least(duration)}."))
    return lines


def conclusions(plan: PlanRecord) -> Facts:
    lines = summary.ending(plan.answers, plan.warnings)
    if overall(row.verdict for row in plan.answers) == "agrees":
        seen = ", ".join(f"{row.statistic} {chance(row.mcmc)}" for row in plan.answers)
        check = f"agrees: {wording.verdict_sentence(plan.answers)}"
        simulated = Verdict(f"agrees: simulated tests give {seen} (seed {plan.seed}).")
        lines = [(label, simulated if text == check else text) for label, text in lines]
    return Facts(lines)


def plan_blocks(plan: PlanRecord) -> list[Block]:
    answer = Facts([("Plan", lead_sentence(plan)), *consequences(plan)])
    return [facts(plan), answer, *summary.troubles(plan.answers), conclusions(plan)]
