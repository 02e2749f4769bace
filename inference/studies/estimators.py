"""The other estimators' answers for every simulated data set of one cell."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from raylife.inference.check.verdicts import BROKEN
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Subject
from raylife.inference.estimators import estimators
from raylife.inference.estimators.likelihood import Likelihood, Words
from raylife.inference.studies.plan import Cell, StudyPlan
from raylife.inference.studies.replicates import Key, Replicates, samples
from raylife.models.life.quantities import label_of, target_of
from raylife.models.lifetimes.designs import replicate_data
from raylife.models.structure import Structure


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
        return any(note.startswith(BROKEN) for notes in own for note in {*notes})


def answer_estimators(plan: StudyPlan, cell: Cell) -> EstimatorReplicates:
    """Each climb starts from the truth, as a solver in a paper's simulation does."""
    given = Structure.parse(plan.model).with_priors(cell.prior)
    rivals = estimators.parsed(plan.estimators)
    answers = EstimatorReplicates(plan.replicates, {method: {} for method in rivals})
    for index, rows, _ in samples(plan, cell) if rivals else ():
        model = given.resolved(rows)
        task = estimators.Task(
            Likelihood(Problem(model, rows), estimators.order(rivals), [cell.truth]),
            partial(replicate_data, rows),
            [Subject(label_of(spec), None, target_of(spec, model)) for spec in plan.of or ()],
            plan.losses,
            plan.level,
        )
        for method, estimator in rivals.items():
            store = answers.values[method]
            for found in estimator.estimates(task):
                key = (found.subject.label, "estimate", found.loss, None)
                answers.put(store, key, index, found.value)
                blank = np.full(plan.replicates, "", dtype=object)
                answers.notes.setdefault((method, key), blank)[index] = found.notes
                for name, end in zip(("lower", "upper"), found.ends or (), strict=False):
                    answers.put(store, (found.subject.label, name, None, None), index, end)
    return answers
