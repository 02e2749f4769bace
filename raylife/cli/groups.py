"""Fits each group of ``--by`` apart: on this machine's cores or on a cluster, and resumably."""

import hashlib
import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from raylife import forks
from raylife.api.job import Job, new_seed
from raylife.cli import plugins
from raylife.cli.files import Files
from raylife.cli.output import warn
from raylife.files import as_path, csv_text, make_folder, replacing, require_writable, write_text
from raylife.fits.fit import Fit
from raylife.fits.origin import versions
from raylife.fits.record import as_json
from raylife.inference.core.errors import InputError
from raylife.inference.core.progress import Progress
from raylife.inference.estimators.estimators import Estimator
from raylife.inference.model import Data
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import Loss
from raylife.inference.specification import Specification
from raylife.inference.studies.fingerprints import all_reached, fingerprint, own_pieces
from raylife.kinds.general import kept
from raylife.kinds.general.kept import Finished, Part
from raylife.kinds.general.kind import kind_of, model_for
from raylife.kinds.general.many import Wanted
from raylife.reporting.blocks import Listing

type Written = dict[str, bytes]  # a group's own files, by their field of `Files`

_PIECES = Specification, Prior, Loss, Estimator


class Group(NamedTuple):
    label: str
    data: Data | InputError
    twin: int


@dataclass(frozen=True)
class Task:
    """What is done with each group. It reads no file, and its files come back as bytes."""

    job: Job
    wanted: Wanted
    files: Files
    has_record: bool
    details: bool | None  # with None, a group is not shown in full

    def __call__(self, group: Group) -> tuple[Finished, Written]:
        label, data, twin = group
        try:
            if isinstance(data, InputError):
                raise data
            fit = self.job.run(data, twin)
            _ = fit.verdict  # which works out all that is shown, and meets any refusal
            record = {"group": label} | as_json(fit) if self.has_record else None
        except InputError as error:
            record = {"group": label, "error": str(error)}
            return Finished(
                Part(label, refusal=str(error)),
                json.dumps(record),
                figures=[{"verdict": "not fitted"}],
            ), {}
        finished = Finished(
            self.wanted.part(label, fit, is_drawn=True),
            json.dumps(record, allow_nan=False) if record else "",
            () if self.details is None else fit.blocks(self.details),
            fit.figures,
        )
        written = self._written(fit) if self.files.named() else {}
        return finished._replace(files={k: _hashed(x) for k, x in written.items()}), written

    def _written(self, fit: Fit) -> Written:
        with tempfile.TemporaryDirectory() as folder:
            own = {k: Path(folder, k + Path(x).suffix) for k, x in self.files.named().items()}
            Files(**{k: str(x) for k, x in own.items()}).write(fit, quiet=True)
            return {k: x.read_bytes() for k, x in own.items() if x.exists()}

    @cached_property
    def specs(self) -> str:
        """It changes with anything that could change what a group gives."""
        job, earlier = self.job, self.job.earlier
        asked = [job.spec and format(job.spec), job.prior, job.effects, repr(job.request)]
        before = earlier and [str(earlier.model), earlier.model.priors, _digest(self, earlier.data)]
        shown = [self.wanted, [Path(x).suffix for x in self.files.named().values()], self.details]
        return fingerprint([asked, before, job.method, job.sampling, shown, self.has_record])


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _digest(task: Task, data: Data) -> str:
    kind = kind_of(model_for(data, task.job.spec))
    digest = hashlib.sha256(repr([kind.account(data), kind.stored(data)]).encode())
    for name, x in data.arrays().items():
        digest.update(repr((name, x.tolist())).encode())
    return digest.hexdigest()


class Folder:
    """The folder of ``--out``. A group is found again by its data and all that was asked of it."""

    def __init__(self, out: str) -> None:
        self._path = as_path(out)
        make_folder(self._path / "groups", out)
        require_writable(self._path / "groups" / "any")

    def seed(self, given: int | None) -> int:
        """A command with no seed resumes with the one that it chose before."""
        if given is not None:
            return given
        with suppress(OSError, ValueError):
            return int((self._path / "seed.txt").read_text())
        fresh = new_seed(None)
        write_text(f"{fresh}\n", self._path / "seed.txt")
        return fresh

    def places(self, task: Task, groups: Sequence[Group]) -> dict[int, Path]:
        shared = task.specs + all_reached(own_pieces(task.specs, _PIECES)) + versions()["raylife"]
        shared += "".join(_hashed(x.read_bytes()) for x in plugins.sources())
        keys = {
            i: f"{shared} {label} {twin} {_digest(task, data)}".encode(errors="replace")
            for i, (label, data, twin) in enumerate(groups)
            if not isinstance(data, InputError)
        }
        folder = self._path / "groups"
        return {i: folder / f"{_hashed(x)}.json" for i, x in keys.items()}

    @property
    def tables(self) -> list[str]:
        return [str(self._path / name) for name in ("summary.csv", "figures.csv")]

    def write(self, summary: Listing, figures: Sequence[Mapping[str, object]]) -> None:
        names = [*max(figures, key=len, default=["group"])]
        tables = (summary.header, summary.rows), (names, (map(x.get, names) for x in figures))
        for path, (header, rows) in zip(self.tables, tables, strict=True):
            write_text(csv_text(header, rows), path)


def each_finished(
    task: Task,
    groups: Sequence[Group],
    files: Sequence[Files],
    folder: Folder | None,
    scheduler: str | None,
    advance: Progress,
) -> Iterator[Finished]:
    """In order, each once its own files are written."""
    places = folder.places(task, groups) if folder else {}
    stored = {i for i, path in places.items() if _is_whole(_stored(path), files[i])}
    if stored:
        warn(f"{len(stored):,} of {len(groups):,} groups are kept from an earlier run")
    waiting = {i: x for i, x in enumerate(groups) if i not in stored}
    results, early = _as_finished(task, waiting, scheduler), dict[int, Finished]()
    advance(done := len(stored), len(groups))
    for turn in range(len(groups)):
        while turn not in stored and turn not in early:
            index, (finished, written) = next(results)
            early[index] = finished
            for name, content in written.items():
                with replacing(files[index].named()[name]) as draft:
                    draft.write_bytes(content)
            if index in places:
                write_text(kept.dumps(finished), places[index])
            advance(done := done + 1, len(groups))
        if turn in early:
            yield early.pop(turn)
        else:  # something may have removed it since
            yield _stored(places[turn]) or task(groups[turn])[0]
    next(results, None)  # which lets it end, and close what it opened


def _stored(path: Path) -> Finished | None:
    with suppress(OSError, ValueError):
        return kept.loads(path.read_text(encoding="utf-8"))
    return None


def _is_whole(group: Finished | None, files: Files) -> bool:
    """Another run may have written a file of the same name since."""
    if not group:
        return False
    with suppress(OSError, KeyError):
        found = (_hashed(as_path(files.named()[name]).read_bytes()) for name in group.files)
        return [*found] == [*group.files.values()]
    return False


def _as_finished(
    task: Task, groups: Mapping[int, Group], scheduler: str | None
) -> Iterator[tuple[int, tuple[Finished, Written]]]:
    if scheduler and groups:
        from raylife.api import cluster

        yield from cluster.run(task, groups, scheduler, "groups", task.specs)
        return
    keys = [*groups]
    # The first imports PyMC and prepares its graphs, which every copy of the process then has.
    yield from ((key, task(groups[key])) for key in keys[:1])
    for index, result in forks.as_finished(task, [groups[key] for key in keys[1:]]):
        yield keys[index + 1], result
