"""Saved fits: one netCDF file, laid out as docs/api.md describes."""

import hashlib
import io
import json
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from functools import cache
from typing import NamedTuple, cast

import h5py
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from raylife.files import Json, PathLike, as_path, replacing
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import COLUMNS, Askable, Basis, Note, Result, Statistic
from raylife.inference.core.specs import is_built_in, spec_name
from raylife.inference.core.summaries import Summary
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Policy, Prediction, Quantity, usual_spec
from raylife.inference.specification import Specification, effects_of

FORMAT_VERSION = 2
_BUILT_IN_SINCE_FORMAT_2 = (
    *("model gamma", "model log-logistic", "model lomax", "model normal", "model gompertz"),
    *("model generalized-gamma", "model birnbaum-saunders", "prior beta", "prior inverse-gamma"),
)
_NUMBERS = ("at", "exact", "mcmc", "mcse", "error")
_CHECKED_GROUPS = ("constant_data", "posterior", "sample_stats", "results")


class Stored(NamedTuple):
    """What a file holds: ArviZ's groups, the JSON record, and the table."""

    tree: xr.DataTree
    record: Json
    results: Sequence[Result]


def spec_record(spec: Specification) -> Json:
    """The part of the record from which a specification is made again."""
    effects = effects_of(spec)
    for piece in (spec, *spec.priors.values(), *effects.values()):
        if piece.name not in piece.registry:
            raise InputError(
                f"the {piece.kind} {piece} has no spec by which to load it again; "
                + (piece if isinstance(piece, Prior) else Prior).why_unsaved
            )
    return {
        "model": str(spec),
        "effects": {column: str(effect) for column, effect in effects.items()},
        "priors": {name: str(prior) for name, prior in spec.priors.items()},
        "own": _own(str(spec), *map(str, spec.priors.values())),
    }


def write(path: PathLike, stored: Stored) -> None:
    tree = stored.tree.copy()
    columns = {name: ("result", _column(stored.results, name)) for name in COLUMNS}
    tree["results"] = xr.Dataset(columns)
    text = json.dumps(stored.record, default=lambda number: number.item())
    tree.attrs = {
        "raylife_format": FORMAT_VERSION,
        "raylife": text,
        "raylife_sha256": _digest(tree, text),
    }
    # In memory first, as HDF5 crashes the process when a write fails.
    dask = sys.modules.get("dask")  # under a cluster, xarray would ask it for a lock on the buffer
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        tree.to_netcdf(content := io.BytesIO(), engine="h5netcdf")
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _column(table: Sequence[Result], name: str) -> Floats | NDArray[np.object_]:
    values = [getattr(row, name) for row in table]
    if name in _NUMBERS:
        return np.array(values, dtype=float)
    return np.array([str(value or "") for value in values], dtype=object)


def _digest(tree: xr.DataTree, record: str) -> str:
    """HDF5 does not notice a changed byte in an array."""
    digest = hashlib.sha256(record.encode())
    for group in (name for name in _CHECKED_GROUPS if name in tree.children):
        for name in sorted(map(str, tree[group].data_vars)):
            x = tree[group][name].to_numpy()
            is_text = x.dtype.kind in "OUT"
            digest.update("\n".join(x.ravel()).encode() if is_text else x.astype("<f8").tobytes())
    return digest.hexdigest()


def read(path: PathLike) -> Stored:
    tree = _open(path)
    version = tree.attrs.get("raylife_format")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} was not saved by raylife; give a file written by --save")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, which is newer than this raylife reads "
            f"({FORMAT_VERSION}); upgrade raylife"
        )
    text = str(tree.attrs.get("raylife"))
    if _digest(tree, text) != tree.attrs.get("raylife_sha256"):
        raise InputError(f"{path} is damaged or was edited (its checksum differs); restore a copy")
    record = json.loads(text)
    require_same_pieces(path, record)
    return Stored(tree.drop_nodes("results"), record, _rows(tree["results"].to_dataset()))


def _own(model: str, *priors: str) -> list[str]:
    """The user's own pieces among these specs."""
    pieces = (
        *map(Specification.registry.get, re.findall(r"[\w-]+(?![\w=-])", model)),
        *(Prior.registry.get(spec_name(prior)) for prior in priors),
    )
    return sorted({f"{x.kind} {x.name}" for x in pieces if x and not is_built_in(x)})


def require_same_pieces(path: PathLike, record: Json) -> None:
    """A user's piece may share its name with a built-in, and the draws are of one of the two."""
    priors = (f"prior {spec_name(x)}" for x in record["priors"].values())
    named = f"model {spec_name(record['model'])}", *priors
    then = record.get("own", [x for x in named if x in _BUILT_IN_SINCE_FORMAT_2])
    now = _own(record["model"], *record["priors"].values())
    for piece in (x for x in then if x not in now):
        raise InputError(
            f"{path} was fitted with your own {piece}; define it first, or give --plugin"
        )
    for piece in (x for x in now if x not in then and "own" in record):
        raise InputError(f"{path} was fitted with the built-in {piece}; load it without your own")


def _open(path: PathLike) -> xr.DataTree:
    file = as_path(path)
    if not file.is_file():
        raise InputError(f"{path} is not a file; give the path of a saved fit")
    try:
        with h5py.File(file) as root:  # h5netcdf cannot clean up after failing to read these
            dict(root.attrs)
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_datatree(file, engine="h5netcdf") as tree,
        ):
            return tree.load()
    except Exception as error:  # HDF5 reports damage in many ways
        raise InputError(
            f"{path} is damaged or is not a saved fit ({str(error)[:120]}); "
            "restore a copy, or fit again"
        ) from None


def claim_record(row: Result) -> Json:
    return {name: getattr(row, name) for name in COLUMNS} | {
        "basis": asdict(cast(Basis, row.basis))
    }


def claims_of(records: Iterable[Json]) -> tuple[Result, ...]:
    def basis(record: Json) -> Basis:
        own, defaults = tuple(record["own"]), tuple(record["defaults"])
        ranges = {name: tuple(ends) for name, ends in record["ranges"].items()}
        return replace(Basis(**record), own=own, ranges=ranges, defaults=defaults)

    return _typed(replace(Result(**x), basis=basis(x["basis"])) for x in records)


def _rows(group: xr.Dataset) -> tuple[Result, ...]:
    def value[T](x: T) -> T | None:
        return None if x == "" or x != x else x

    columns = (map(value, group[name].to_numpy().tolist()) for name in COLUMNS if name in group)
    return _typed(map(Result, *columns))


def _typed(rows: Iterable[Result]) -> tuple[Result, ...]:
    """A file holds only words, so what they mean is looked up again in the registries."""

    def typed(row: Result) -> Result:
        is_estimate = (statistic := Statistic(row.statistic)) is Statistic.ESTIMATE
        return replace(
            row,
            statistic=statistic,
            note=row.note and Note.restored(row.note),
            about=about(row.quantity),
            summary=summary(row.loss) if is_estimate and row.loss else None,
        )

    about, summary = cache(_about), cache(_summary)
    return tuple(map(typed, rows))


def _about(label: str) -> Askable:
    """A label that is no spec names a parameter, or a function that could not be stored."""
    for kind in (Requirement, Quantity, Prediction, Policy):
        with suppress(InputError):
            return kind.parse(usual_spec(label))
    return Askable()


def _summary(loss: str) -> Summary | None:
    with suppress(InputError):
        return Loss.parse(loss).formulas()[0].summary
    return None
