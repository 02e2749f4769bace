"""A saved system holds the model and the data of each fit, as that fit's own file would."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import TYPE_CHECKING

from raylife.files import Json
from raylife.inference.check.warning import Caution
from raylife.inference.core.arrays import Cells
from raylife.inference.model import model_class
from raylife.kinds.general.kind import kind_of, restored
from raylife.models.systems.parts import Part, Parts, Source

if TYPE_CHECKING:  # an exact fit need not wait for it
    import xarray as xr


def datasets(parts: Parts) -> "list[xr.Dataset]":
    """Each fit's ``constant_data``, with its part's name before every name in it."""
    found = []
    for source in parts.sources:
        own = kind_of(source.model.spec).data_groups(source.model)["constant_data"]
        found.append(own.rename({x: f"{source.name}.{x}" for x in {*own.variables, *own.dims}}))
    return found


def record_of(parts: Parts) -> Json:
    from raylife.fits.storage import spec_record

    fits = {
        x.name: spec_record(x.model.spec)
        | kind_of(x.model.spec).stored(x.model.data)
        | {"default_priors": x.defaults}
        for x in parts.sources
    }
    each = {
        name: {"fit": x.source.name, "given": x.given, "factor": x.factor, "remarks": x.remarks}
        | {"warnings": [*map(astuple, x.cautions)], "p_value": x.p_value}
        for name, x in parts.by_name.items()
    }
    return {"fits": fits, "parts": each, "unit": parts.unit}


def parts_of(arrays: Mapping[str, Cells], record: Json) -> Parts:
    from raylife.fits.storage import require_same_pieces

    sources = {}
    for name, own in record["fits"].items():
        require_same_pieces(f"the part {name}", own)
        prefix = f"{name}."
        kept = {key.removeprefix(prefix): x for key, x in arrays.items() if key.startswith(prefix)}
        spec, data = restored(kept, own)
        sources[name] = Source(name, model_class(spec).of(spec, data), tuple(own["default_priors"]))
    parts = {
        name: Part(
            name,
            sources[x["fit"]],
            x["given"],
            x["factor"],
            tuple(Caution(*pair) for pair in x["warnings"]),
            tuple(x["remarks"]),
            x["p_value"],
        )
        for name, x in record["parts"].items()
    }
    return Parts(parts, record["unit"])
