"""A test in groups, each under its own conditions, and the model with effects that it is for."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import label_of
from raylife.inference.model import Data, binds
from raylife.inference.specification import Specification
from raylife.inference.studies import design
from raylife.models.data.life_data import LifeData
from raylife.models.data.profiles import Profiles
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.effects.effect import Effect, Stress
from raylife.models.effects.mission import durations_in, steps_in
from raylife.models.effects.regression import Regression
from raylife.models.effects.stepped import SteppedRegression, regression_of
from raylife.models.effects.terms import label
from raylife.models.families.family import Family
from raylife.models.lifetimes.designs.design import Design
from raylife.models.lifetimes.samples import RegressionSample, SteppedSample


class PlannedRegression(Regression):
    """A regression whose data are yet to be simulated. For now they have a row for each group."""

    @classmethod
    def at(
        cls,
        family: Specification,
        pairs: list[tuple[str, Effect]],
        conditions: object,
        profiled: Callable[[LifeData], LifeData] | None = None,
    ) -> "PlannedRegression":
        """``conditions`` has, for each column, its value in each group.

        ``profiled`` puts the groups under the profiles that give their other columns.
        """
        effects = dict(pairs)
        if not isinstance(family, Family):
            raise InputError(
                f"a study of {family.name} takes no effects; choose a family such as weibull"
            )
        if len(effects) < len(pairs):
            raise InputError("a column is given two effects; keep one")
        if not (
            isinstance(conditions, Mapping)
            and (profiled or conditions.keys() == effects.keys())
            and len(shapes := {np.shape(x) for x in conditions.values()} or {(1,)}) == 1
            and len(shape := shapes.pop()) == 1
            and shape[0]
        ):
            example = ", ".join(f"{column} = [...]" for column in effects)
            raise InputError(
                "effects need each column's value in each group of the test; write "
                f"conditions = {{ {example} }}, with lists of one length"
            )
        for column, effect in pairs:
            if isinstance(effect, Stress) and effect.ref is None:
                raise InputError(
                    f"the true parameters are those of a unit at ref, and the effect of {column} "
                    f"has none; write {effect.name}(ref=)"
                )
        groups = LifeData(
            np.ones(shape),
            columns={x: conditions[x] for x in (conditions if profiled else effects)},
        )
        if profiled:
            groups = _through_every_step(profiled(groups), effects)
        if len(np.unique(groups.rows.place)) < len(groups):
            raise InputError("two groups have the same conditions; make them one larger group")
        made = PlannedSteps if groups.profiles else PlannedRegression
        return made(family, effects, groups).with_priors(family.priors)

    @property
    def groups(self) -> LifeData:
        return self._data

    @property
    def parts(self) -> list[object]:
        return [self.family, self.settings(), [x.tolist() for x in self.groups.columns.values()]]

    def in_group(self, group: int) -> Self:
        """A copy whose new units are those of one group."""
        cells = {column: x[group].item() for column, x in self.groups.columns.items()}
        return self.moved(self.parse_conditions(cells))

    def settings(self) -> dict[str, str]:
        """What the heading of a study must say, beside the family."""
        groups = map(self._of_group, range(len(self.groups)))
        found = {
            "effects": ", ".join(f"{column}={x}" for column, x in self.effects.items()),
            "conditions": "; ".join(groups),
            "given": self._written(),
        }
        return {key: text for key, text in found.items() if text}

    def _of_group(self, group: int) -> str:
        return self.in_group(group)._written()

    def _written(self) -> str:
        if durations := durations_in(self.conditions):
            steps = (self.moved(step)._written() for step in steps_in(self.conditions))
            return "; ".join(
                f"{x:.15g} at {step}" for x, step in zip(durations, steps, strict=True)
            )
        known = ((column, x) for column, x in self.conditions.items() if x is not None)
        return ",".join(f"{column}={x if isinstance(x, str) else f'{x:g}'}" for column, x in known)

    def allows(self, name: str, values: Floats, units: int) -> bool:
        return name in self.latent or super().allows(name, values, units)

    def fitted_to(self, data: LifeData) -> Regression:
        """As a fit of these data has it, since the default priors and the starts follow them."""
        model = regression_of(data)(self.family, self.effects, data).with_priors(self.priors)
        return model.moved(self.conditions)


def _through_every_step(groups: LifeData, effects: Mapping[str, Effect]) -> LifeData:
    for column in effects.keys() - groups.columns.keys():
        raise InputError(f"neither the profile nor the conditions have {column}; add it to one")
    age = (
        1 + 2 * groups.profiles.starts[groups.profiles.starts < np.inf].max()
        if groups.profiles
        else 1
    )
    cells = {column: groups.columns[column] for column in effects}
    return LifeData(np.full(len(groups), age), columns=cells).under(groups.profiles)


class PlannedSteps(PlannedRegression, SteppedRegression):
    """Its groups follow profiles."""

    @property
    def parts(self) -> list[object]:
        return [*super().parts, cast(Profiles, self.groups.profiles).of_row.tolist()]

    def in_group(self, group: int) -> Self:
        return self.at_place(self.groups.rows.place[group])

    def _of_group(self, group: int) -> str:
        profiles = cast(Profiles, self.groups.profiles)
        own = profiles.lists()[profiles.of_row[group]]
        cells = {column: [x[group].item()] for column, x in self.groups.columns.items()} | own
        starts = cells.pop("")
        return ",".join(
            f"{column}="
            + " then ".join(
                label(x) + f" from {t:.15g}" * (t > 0) for x, t in zip(values, starts, strict=False)
            )
            for column, values in cells.items()
        )


@binds(PlannedRegression)
class SimulatedRegression(RegressionSample):
    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        (only,) = cast(Samples, data)
        return super().of(cast(PlannedRegression, spec).fitted_to(only), data)


@binds(PlannedSteps)
class SimulatedSteps(SimulatedRegression, SteppedSample):
    pass


class Grouped(design.Design):
    """A design for each group of a `PlannedRegression`, or one that every group follows."""

    typed: tuple[Design | str, ...]
    groups: int
    is_batched: ClassVar = False  # a regression is built for one data set

    def __post_init__(self) -> None:
        if len(self.typed) not in (1, self.groups):
            raise InputError(
                f"the conditions make {self.groups} groups, but {self} has {len(self.typed)} "
                "designs; give one for each group, or one for all"
            )
        _ = self.parts

    def __format__(self, style: str) -> str:
        return design.IN_GROUPS.join(map(label_of, self.typed))

    @property
    def parts(self) -> list[Design]:
        return [*map(Design.parse, self.typed)] * (self.groups // len(self.typed))

    @property
    def units(self) -> int:
        return sum(part.units for part in self.parts)

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Samples:
        model, each = cast(PlannedRegression, spec), []
        places = model.groups.rows.place
        for group, part in enumerate(self.parts):
            rows = part.simulate(model.in_group(group), truth, replicates, rng).rows
            each.append(rows._replace(place=np.full(rows.lower.shape, places[group])))
        columns = {column: x[places.argsort()] for column, x in model.groups.columns.items()}
        profiles = model.groups.profiles and model.groups.profiles.take(places.argsort())
        rows = Rows._make(map(np.vstack, zip(*each, strict=True)))
        return Samples(rows, model.modes, columns, profiles)

    def measures(
        self, spec: Specification, truth: Point, samples: Sequence[object]
    ) -> dict[str, Floats]:
        """The groups run side by side, so the slowest ends the test."""
        model, rows, each = cast(PlannedRegression, spec), cast(Samples, samples).rows, []
        for group, part in enumerate(self.parts):
            own = Samples(rows.take(rows.place[:, 0] == model.groups.rows.place[group]))
            each.append(part.measures(model.in_group(group), truth, own))
        joins = {"duration": np.maximum, "failures": np.add} if all(each) else {}
        return {name: reduce(join, (x[name] for x in each)) for name, join in joins.items()}
