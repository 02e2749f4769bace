"""The other estimators, on the replicates of a cell."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from raylife.inference.core.results import INTERVAL, Breach, Statistic
from raylife.inference.estimators import estimators
from raylife.inference.estimators.likelihood import Likelihood, Words
from raylife.inference.model import bind
from raylife.inference.questions.subjects import subject_of
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.inference.studies.plan import Cell, StudyPlan
from raylife.inference.studies.replicates import Key, Replicates, samples


@dataclass
class EstimatorReplicates(Replicates):
    notes: dict[tuple[str, Key], Words] = field(default_factory=dict)  # of each method's estimates

    def reasons(self) -> dict[str, dict[str, int]]:
        """For each method, on how many replicates some estimate is undefined for each reason."""
        seen = {
            (method, notes[i], i)
            for (method, key), notes in self.notes.items()
            for i in np.flatnonzero(np.isnan(self.values[method][key]))
        }
        return {m: Counter(sorted(why for of, why, _ in seen if of == m)) for m in self.values}

    def is_broken(self, method: str) -> bool:
        """Whether the method failed an identity on any replicate."""
        own = (notes for (of, _), notes in self.notes.items() if of == method)
        return any(isinstance(note, Breach) for notes in own for note in notes)


def answer_estimators(plan: StudyPlan, cell: Cell) -> EstimatorReplicates:
    """Each search starts from the truth, as a solver in a paper's simulation does."""
    given = Specification.parse(plan.model).with_priors(cell.prior)
    chosen = estimators.parsed(plan.estimators)
    answers = EstimatorReplicates(plan.replicates, {method: {} for method in chosen})
    for index, data, each, _ in samples(plan, cell) if chosen else ():
        model = bind(given, data)
        task = estimators.Task(
            Likelihood(model, estimators.order(chosen), [cell.truth]),
            each.__getitem__,
            [subject_of(x, model.spec) for x in plan.of or ()],
            plan.losses,
            plan.level,
            [plan.seed, cell.sample_key, index[0]],
            Design.parse(cell.design),
        )
        for method, estimator in chosen.items():
            store = answers.values[method]
            for found in estimator.estimates(task):
                key = (found.subject.label, Statistic.ESTIMATE, found.loss, None)
                answers.put(store, key, index, found.value)
                blank = np.full(plan.replicates, "", dtype=object)
                answers.notes.setdefault((method, key), blank)[index] = found.notes
                for name, end in zip(INTERVAL[::2], found.ends or (), strict=False):
                    answers.put(store, (found.subject.label, name, None, None), index, end)
    return answers
