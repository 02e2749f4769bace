"""A model and what is asked of it, ready for data. Python, the command and the page all run it."""

import hashlib
import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from raylife.api import updating
from raylife.api.loading import analysis_of, bound, fit_of, load
from raylife.fits.fit import Fit
from raylife.fits.origin import Origin
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.calculation import require_calculable
from raylife.inference.check.routes import checked_method
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.specs import as_list
from raylife.inference.estimators import estimators
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Data
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import (
    Prediction,
)
from raylife.inference.specification import Specification, each_of
from raylife.kinds.general.kind import kind_of, model_for
from raylife.models.effects.effect import Effect
from raylife.reading.schedules import read_mission

type Preview = Callable[[Fit], None]


def new_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


@dataclass
class Job:
    """A model, and what is asked of it. It can be run on one data set, or on each of many."""

    spec: Specification | None  # with none, the data choose
    prior: PriorSpecs
    effects: Sequence[tuple[str, Effect]]
    request: Request
    method: str
    sampling: Sampling
    origin: Origin = field(default_factory=Origin)
    earlier: Fit | None = None  # a fit to update, which brings the model, effects and priors
    missions: Sequence[object] = ()  # files or tables, each of which adds to the request's given
    _seen: Counter[bytes] = field(default_factory=Counter, init=False)

    def __post_init__(self) -> None:
        checked_method(self.method)
        estimators.parsed(as_list(self.request.also))
        if self.earlier:
            updating.require_same_model(self.earlier, self.spec, self.effects)
            self.prior, self.effects = None, updating.effects_in(self.earlier)
            is_assumed = bool(self.earlier.origin.get("default_model")) and not self.spec
            self.origin |= {"is_update": True, "default_model": is_assumed}

    def __copy__(self) -> "Job":
        """With the earlier fit itself, which `__getstate__` would save and open again."""
        vars(job := object.__new__(Job)).update(vars(self))
        return job

    def __getstate__(self) -> dict[str, object]:
        """For a cluster. An earlier fit goes as its saved file."""
        if not self.earlier:
            return vars(self)
        with TemporaryDirectory() as folder:
            self.earlier.save(path := Path(folder, "earlier.nc"))
            return vars(self) | {"earlier": path.read_bytes()}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if isinstance(saved := state["earlier"], bytes):
            with TemporaryDirectory() as folder:
                (path := Path(folder, "earlier.nc")).write_bytes(saved)
                self.earlier = load(path)

    @property
    def columns(self) -> list[str]:
        """Those of the data that have an effect."""
        return list(dict(self.effects))

    @quietly
    def check(self, data: object) -> None:
        """Refuse a request that is bad for all data of this kind, unless they add to the model."""
        if self.earlier and not self.effects:
            self.request.check(self.earlier.model)
        elif not self.effects:
            self.request.check(model_for(data, self.spec).with_priors(self.prior))

    def twin(self, data: Data) -> int:
        """How many data sets before this had the same numbers, whose draws it must not repeat."""
        numbers = (x.tobytes() for x in data.arrays().values() if x.dtype.kind in "biuf")
        self._seen[rows := hashlib.sha256(b"".join(numbers)).digest()] += 1
        return self._seen[rows] - 1

    def settled(self, data: Data) -> "Job":
        """The same for data like these, with no file left to read."""
        if not self.missions:
            return self
        job, unit = copy(self), kind_of(model_for(data, self.spec)).account(data).unit
        job.request, job.missions = self._on_missions(unit), ()
        return job

    @quietly
    @step("fitting")
    def run(self, source: object, twin: int | None = None, preview: Preview | None = None) -> Fit:
        """The fit, with its draws and warnings. Its table is worked out when first wanted."""
        spec, data, defaults = (
            updating.updated(self.earlier, self._given(source))
            if self.earlier
            else self._new(source)
        )
        if self.origin.get("lists_units"):  # before the work, which a lack of one would waste
            kind_of(spec).period(data, self.request.predict)
        model = bound(spec, data)
        if not spec.unknowns:
            require_calculable(self.request, model)
        sampling = replace(self.sampling, twin=self.twin(data) if twin is None else twin)
        return self.asked(analysis_of(model, self.method, sampling), defaults, preview)

    @quietly
    def asked(
        self, analysis: Analysis, defaults: Sequence[str], preview: Preview | None = None
    ) -> Fit:
        """The fit of an analysis, whose draws may exist already from another request.

        A ``preview`` is given the fit before it has any.
        """
        request = self._on_missions(kind_of(analysis.spec).account(analysis.model.data).unit)
        result = fit_of(analysis, request, defaults, self.origin)
        # A bad spec should not wait for draws.
        result.request.questions(analysis.model, analysis.stream)
        if preview and analysis.method == "both" and analysis.spec.unknowns:
            preview(result)
        if analysis.method != "exact":
            _ = analysis.chains
        _ = result.warnings
        return result

    def _on_missions(self, time_label: str) -> Request:
        """The request, with each mission as conditions in the data's unit of time."""
        numbers = map(str, range(1, len(self.missions) + 1)) if len(self.missions) > 1 else [""]
        more = [
            read_mission(x, self.columns, time_label, n)
            for x, n in zip(self.missions, numbers, strict=False)
        ]
        return (
            replace(self.request, given=[*each_of(self.request.given), *more])
            if more
            else self.request
        )

    def _new(self, source: object) -> tuple[Specification, Data, list[str]]:
        """The model with the user's priors, the data, and the parameters that have defaults."""
        kind = kind_of(spec := model_for(source, self.spec))
        if source is None and not (spec.unknowns or self.effects):
            data = kind.without_data(spec)
            if any(not Prediction.parse(x).of_new_units for x in as_list(self.request.predict)):
                raise InputError(
                    "that prediction is about running units, and there are no data; give a file "
                    "of their ages, or for new units predict order(n=, k=)"
                )
        else:
            data = kind.read(self._given(source), self.columns)
        spec = kind.specify(spec, self.effects, data).with_priors(self.prior)
        return spec, data, [name for name in spec.free if name not in spec.priors]

    @staticmethod
    def _given(source: object) -> object:
        if source is None:
            raise InputError(
                "no data were given; give DATA, or fix every parameter of a model with no effects, "
                'as in --model "weibull(shape=2, scale=1000)"'
            )
        return source
