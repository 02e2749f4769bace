"""A table in two steps: what a reader is shown, and then the spare rows, if they are wanted.

A variance that nobody asked for, or a mean that a far tail rules, needs chains of its own, which
take longer than all the rest.
"""

from collections.abc import Hashable, Sequence
from copy import copy

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.spare import ends_of, is_remote, is_variance, with_spare_marked
from raylife.inference.core.progress import counted
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result
from raylife.inference.questions.asking import interval_questions
from raylife.inference.questions.request import Request


def _key(x: Question | Result) -> Hashable:
    return x.quantity, x.given, x.statistic, x.loss, x.at


def brief(analysis: Analysis, request: Request) -> tuple[Result, ...]:
    """The judged rows of a request, with no such variance, and such a mean by one route at most."""
    if request.losses:
        return analysis.table(request)

    def rows(own: Analysis) -> list[Result]:
        asked = [x for x in request.questions(own.model, own.stream) if not is_variance(x)]
        found = {i: own.answer(x) for i, x in enumerate(counted(asked)) if not x.loss}
        ends, alone = ends_of(found.values()), _exact_only(own)
        for i, x in enumerate(asked):
            if x.loss and _is_put_off(own, x):
                found[i] = x.blank()
            elif x.loss:
                mean = alone.answer(x)
                is_far = mean.value is not None and is_remote(mean, ends[x.quantity, x.given])
                found[i] = mean if is_far or alone is own else own.answer(x)
        return [*(found[i] for i in range(len(asked))), *own.discrete_rows(request)]

    return with_spare_marked(analysis.judged(rows), is_loss_named=False)


def first_figures(analysis: Analysis, request: Request) -> list[Result]:
    """The median and the interval of each subject by the exact route, which need no PyMC."""
    alone, subjects = _exact_only(analysis), request.subjects(analysis.spec)
    asked = (y for x in subjects for y in x.put(interval_questions(x.target, request.level)))
    return [*map(alone.answer, asked)]


def _is_put_off(analysis: Analysis, mean: Question) -> bool:
    """Whether the exact route already sees a far tail in a mean, which it would have to follow."""
    _ = analysis.broken
    return (
        is_remote(mean.blank(), {})
        and analysis.method != "mcmc"
        and analysis.exact.is_far_out(mean)
    )


def _exact_only(analysis: Analysis) -> Analysis:
    """It shares what the exact route has worked out."""
    if analysis.method != "both":
        return analysis
    _ = analysis.broken
    (alone := copy(analysis)).names = ("exact",)
    return alone


def completed(analysis: Analysis, request: Request, shown: Sequence[Result]) -> tuple[Result, ...]:
    """The whole table, of which `brief` gave the rows that are ``shown``."""
    if request.losses:
        return tuple(shown)
    asked = request.questions(analysis.model, analysis.stream)
    is_whole = analysis.method != "both"
    known = {
        _key(x): x
        for x in shown
        if not (x.is_spare and x.verdict == "unchecked") or (is_whole and x.value is not None)
    }
    lacking = [x for x in asked if _key(x) not in known]
    compared = sum(x.z is not None for x in shown)
    known |= zip(map(_key, lacking), analysis.ask_all(lacking, compared), strict=True)
    rest = shown[sum(not is_variance(x) for x in asked) :]
    return with_spare_marked([*(known[_key(x)] for x in asked), *rest], is_loss_named=False)
