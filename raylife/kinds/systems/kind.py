"""The kind whose data are other fits."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NoReturn, cast

from raylife.files import Json
from raylife.fits.fit import Account, Fit, Review
from raylife.inference.check.warning import Caution
from raylife.inference.core.arrays import Cells
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result
from raylife.inference.model import Data, Model
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import Specification
from raylife.kinds.general.kind import GeneralKind, kind_of
from raylife.kinds.systems import saving, words
from raylife.kinds.systems.findings import by_part, further_questions, system_of, to_test
from raylife.kinds.systems.review import reviewed
from raylife.models.effects.effect import Effect
from raylife.models.life.quantities import Share
from raylife.models.systems.parts import Parts
from raylife.models.systems.specification import System
from raylife.reporting.blocks import Block
from raylife.reporting.workbook import ROWS, Sheet

if TYPE_CHECKING:  # an exact fit need not wait for these
    import xarray as xr

    from raylife.kinds.general.front import Additions


def _has_no_data() -> NoReturn:
    raise InputError(
        "a system takes no data of its own; fit or update each part, and combine them with "
        "raylife system"
    )


class SystemKind(GeneralKind, of=System):
    why_no_contrast = "systems may share fits, so are no separate groups; compare their figures"
    why_no_part = (
        "it is a system itself, whose fits others may share. Write its diagram inside this one, "
        "and give its parts"
    )

    def read(self, source: object, columns: Sequence[str]) -> Data:
        _has_no_data()

    def without_data(self, spec: Specification) -> Data:
        _has_no_data()

    def joined(self, earlier: Data, later: Data) -> Data:
        _has_no_data()

    def specify(
        self, spec: Specification, effects: Sequence[tuple[str, Effect]], data: Data
    ) -> Specification:
        return System(cast(System, spec).diagram, cast(Parts, data))

    def usual(self, spec: Specification) -> Sequence[Quantity]:
        """Where something is estimated, the shares have a table of their own."""
        parts = () if spec.unknowns else cast(System, spec).parts.by_name
        return [*super().usual(spec), *(Share(part=name) for name in parts)]

    def further(self, fit: Fit, rows: Sequence[Result]) -> Sequence[Question]:
        return further_questions(fit, rows)

    def account(self, data: Data) -> Account:
        parts = cast(Parts, data)
        return Account("", {"parts": len(parts.by_name), "fits": len(parts.estimated)}, parts.unit)

    def events(self, model: Model) -> float:
        """The fewest of any fit, since a default prior decides the life of a part with none."""
        models = (x.model for x in cast(Parts, model.data).estimated if x.defaults)
        return min((kind_of(x.spec).events(x) for x in models), default=1.0)

    def review(self, fit: Fit) -> Review:
        return reviewed(system_of(fit).parts)

    def prior_cautions(self, fit: Fit, request: Request) -> tuple[Caution, ...]:
        """Each part has brought its own."""
        return ()

    def record(self, fit: Fit) -> Json:
        found, spec = by_part(fit), system_of(fit)
        parts = [
            {"part": x.part.name, "uses": x.uses, "model": str(x.part.source.model.spec)}
            | {"fit": x.part.source.name if x.part.names else None, "given": x.part.given}
            | {"factor": x.part.factor, "share": x.share and x.share.value}
            | {"uncertainty": x.uncertainty and x.uncertainty.value}
            for x in found
        ]
        best = [x.part.name for x in to_test(found)]
        return {"diagram": str(spec.diagram), "parts": parts, "test_next": best}

    def blocks(self, fit: Fit, details: bool) -> list[Block]:
        return words.blocks(fit, details)

    def page(self, fit: Fit) -> str:
        from raylife.kinds.systems import sections

        return sections.page(fit)

    def rows_as_read(self, data: Data) -> Sheet:
        return Sheet(ROWS, {})

    def sheets(self, fit: Fit) -> list[Sheet]:
        names = {"part": "Part", "uses": "Uses", "model": "Model", "given": "Conditions"}
        names |= {"share": "Share of the failures", "uncertainty": "Share of the uncertainty"}
        first, *rest = super().sheets(fit)
        return [first, Sheet.of("Parts", self.record(fit)["parts"], names).filled(), *rest]

    def additions(self, fit: Fit) -> "Additions":
        from raylife.kinds.systems import sections

        return sections.additions(fit)

    def data_groups(self, model: Model) -> "dict[str, xr.Dataset]":
        import xarray as xr

        return {"constant_data": xr.merge(saving.datasets(cast(Parts, model.data)))}

    def stored(self, data: Data) -> Json:
        return saving.record_of(cast(Parts, data))

    def restored(self, arrays: Mapping[str, Cells], record: Json) -> Data:
        return saving.parts_of(arrays, record)
