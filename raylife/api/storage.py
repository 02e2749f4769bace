"""Saved fits: one netCDF file, laid out as docs/api.md describes."""

import hashlib
import io
import json
import re
import warnings
from collections.abc import Sequence
from dataclasses import asdict

import h5py
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from raylife.api.datatree import DATA_COLUMNS, column_variable, single_parameters
from raylife.api.table import COLUMNS
from raylife.files import PathLike, as_path, replacing
from raylife.inference.check.analysis import Analysis
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Result
from raylife.inference.core.specs import is_built_in, spec_name
from raylife.inference.estimators.goodness import Goodness
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.priors.prior import Prior
from raylife.models.data.life_data import LifeData
from raylife.models.effects.regression import effect_pairs, with_effects
from raylife.models.structure import Structure
from raylife.records.fit import FitRecord, versions
from raylife.records.hints import Json
from raylife.records.request import Request
from raylife.records.rivals import Approximation

FORMAT_VERSION = 2
_BUILT_IN_SINCE_FORMAT_2 = ("gamma", "log-logistic", "lomax")
_NUMBERS = ("at", "exact", "mcmc", "mcse", "error")
_CHECKED_GROUPS = ("constant_data", "posterior", "sample_stats", "results")


def save(fit: FitRecord, path: PathLike) -> None:
    for piece in (fit.model, *fit.model.priors.values(), *fit.model.effects.values()):
        if piece.name not in piece.registry:
            raise InputError(
                f"the {piece.kind} {piece.name} has no spec by which to load it again; "
                'define its class with name="..."'
            )
    record = {
        "model": str(fit.model),
        "effects": {column: str(effect) for column, effect in fit.model.effects.items()},
        "columns": list(fit.data.columns),
        "priors": {name: str(prior) for name, prior in fit.model.priors.items()},
        "default_priors": fit.defaults,
        "method": fit.method,
        "sampling": asdict(fit.sampling),
        "request": fit.request.specs(),
        "data": {key: getattr(fit.data, key) for key in ("source", "time_label", "warnings")},
        "approximations": [*map(asdict, fit.approximations)],
        "goodness": fit.goodness and asdict(fit.goodness),
        "own": _own(str(fit.model), *map(str, fit.model.priors.values())),
        "origin": {"versions": versions()} | fit.origin,
    }
    tree = fit.idata.copy()
    tree["results"] = xr.Dataset({name: ("result", _column(fit.answers, name)) for name in COLUMNS})
    text = json.dumps(record, default=lambda number: number.item())
    tree.attrs = {
        "raylife_format": FORMAT_VERSION,
        "raylife": text,
        "raylife_sha256": _digest(tree, text),
    }
    # In memory first, as HDF5 crashes the process when a write fails.
    tree.to_netcdf(content := io.BytesIO(), engine="h5netcdf")
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _column(table: Sequence[Result], name: str) -> Floats | NDArray[np.object_]:
    values = [getattr(row, name) for row in table]
    if name in _NUMBERS:
        return np.array(values, dtype=float)
    return np.array([value or "" for value in values], dtype=object)


def _digest(tree: xr.DataTree, record: str) -> str:
    """HDF5 does not notice a changed byte in an array."""
    digest = hashlib.sha256(record.encode())
    for group in (name for name in _CHECKED_GROUPS if name in tree.children):
        for name in sorted(map(str, tree[group].data_vars)):
            x = tree[group][name].to_numpy()
            is_text = x.dtype.kind in "OUT"
            digest.update("\n".join(x).encode() if is_text else x.astype("<f8").tobytes())
    return digest.hexdigest()


def load[F: FitRecord](path: PathLike, kind: type[F]) -> F:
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
    lower, upper, count, entry = (tree["constant_data"][name].to_numpy() for name in DATA_COLUMNS)
    columns = {x: tree["constant_data"][column_variable(x)] for x in record.get("columns", ())}
    cutoff, mode = map(tree["constant_data"].dataset.get, ("cutoff", "mode"))
    data = LifeData(
        lower,
        upper,
        count=count,
        entry=entry,
        columns=columns,
        cutoff=cutoff,
        mode=mode,
        **record["data"],
    )
    _require_same_pieces(path, record)
    try:
        effects = effect_pairs(record.get("effects"))
        model = with_effects(Structure.parse(record["model"]), effects, data).with_priors(
            record["priors"]
        )
    except InputError as error:
        raise InputError(
            f"{path}: {error}. If it is your own, define it first, or give --plugin"
        ) from None
    analysis = Analysis(model, data, record["method"], Sampling(**record["sampling"]))
    if "posterior" in tree.children:
        drawn = single_parameters(model, tree["posterior"].dataset)
        values = model.completed({name: x[None] for name, x in drawn.items()})
        statistics = {str(n): x.to_numpy()[None] for n, x in tree["sample_stats"].data_vars.items()}
        analysis.chains = Chains.of(values, statistics, model.continuous)
    fit = kind(analysis, Request(**record["request"]), tuple(record["default_priors"]))
    fit.origin = record["origin"]
    fit.answers = _rows(tree["results"].to_dataset())
    fit.approximations = tuple(Approximation(**x) for x in record.get("approximations", ()))
    fit.goodness = Goodness(**found) if (found := record.get("goodness")) else None
    fit.idata = tree.drop_nodes("results")
    return fit


def _own(model: str, *priors: str) -> list[str]:
    """The user's own pieces among these specs."""
    pieces = (
        *map(Structure.registry.get, re.findall(r"[\w-]+(?![\w=-])", model)),
        *(Prior.registry.get(spec_name(prior)) for prior in priors),
    )
    return sorted({f"{x.kind} {x.name}" for x in pieces if x and not is_built_in(x)})


def _require_same_pieces(path: PathLike, record: Json) -> None:
    """A user's piece may share its name with a built-in, and the draws are of one of the two."""
    name = spec_name(record["model"])
    then = record.get("own", [f"model {name}"] * (name in _BUILT_IN_SINCE_FORMAT_2))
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


def _rows(group: xr.Dataset) -> tuple[Result, ...]:
    def value[T](x: T) -> T | None:
        return None if x == "" or x != x else x

    columns = (map(value, group[name].to_numpy().tolist()) for name in COLUMNS if name in group)
    return tuple(map(Result, *columns))
