"""Earlier life data and new ones, as one data set."""

import numpy as np

from raylife.fits.origin import shortened_source
from raylife.inference.core.arrays import Cells
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import in_words
from raylife.kinds.general.joining import joined_column, joined_warnings, spelled_as
from raylife.kinds.lifetimes.joined_profiles import joined_profiles
from raylife.kinds.lifetimes.overlap import continued, overlap
from raylife.models.data.life_data import LifeData
from raylife.reading.units import common_clock


def joined(earlier: LifeData, later: LifeData) -> LifeData:
    """In the earlier unit of time. The earlier rows come first, and so their modes and levels."""
    clock = common_clock(earlier.time_label, later.time_label)
    later = _paced(later, clock.factor)
    both = earlier, later
    warranty = later.warranty or earlier.warranty
    warnings = [*later.warnings, clock.warning, overlap(earlier, later)]
    if not np.isclose(earlier.warranty or np.inf, later.warranty or np.inf):
        warnings.append(
            "The earlier and the new data do not have the same --warranty. Unless it is given a "
            f"limit, a count of failures stops at age {warranty:g} for all the units."
        )
    files = [shortened_source(x.source)[0] for x in both]
    old, new = files[0] or "earlier data", files[1] or "new data"
    origin = "" if earlier.names.files or not files[0] else f" of {old}"
    lower, upper, count, entry, cutoff = map(
        np.concatenate, zip(*(x.rows[:5] for x in both), strict=True)
    )
    data = LifeData(
        lower,
        upper,
        count=count,
        entry=entry,
        cutoff=cutoff if (cutoff < np.inf).any() else None,
        mode=_modes(earlier, later),
        columns={
            name: joined_column(name, cells, later.columns)
            for name, cells in earlier.columns.items()
        },
        source=f"{later.source or new}{'; ' if later.source else ': '}added to the "
        f"{earlier.summary()['units']:,} units{origin} in an earlier fit",
        time_label=clock.label,
        warnings=joined_warnings(earlier.warnings, *warnings),
        warranty=warranty,
    )
    resumed = np.r_[(earlier.units == 0) | continued(earlier, later), later.units == 0]
    names = earlier.names.followed_by(later.names, (old, new + " (new)" * (new == old)))
    return data.in_spells(resumed).named(names).under(joined_profiles(earlier, later))


def _paced(data: LifeData, factor: float) -> LifeData:
    if factor == 1:
        return data
    rows = data.rows.paced(factor)
    paced = LifeData(
        rows.lower,
        rows.upper,
        count=data.count,
        entry=rows.entry,
        cutoff=None if data.cutoff is None else rows.cutoff,
        mode=data.mode,
        columns=data.columns,
        source=data.source,
        warnings=data.warnings,
        warranty=data.warranty and data.warranty * factor,
    )
    profiles = data.profiles and data.profiles._replace(starts=data.profiles.starts * factor)
    return paced.in_spells(data.resumed).named(data.names).under(profiles)


def _modes(earlier: LifeData, later: LifeData) -> Cells | None:
    if earlier.mode is None:
        if later.modes:
            raise InputError(
                "the earlier fit has no failure modes, and the new data have; drop --mode, or fit "
                "one file of all the units"
            )
        return None
    if later.mode is None:
        if (later.upper < np.inf).any():
            raise InputError(
                f"the earlier fit has the failure modes {in_words(earlier.modes)}, and the new "
                "failures have none; add --mode COLUMN"
            )
        return np.r_[earlier.mode, np.full(len(later), "")]
    mode = spelled_as(earlier.mode, later.mode)
    if new := [x for x in dict.fromkeys(mode.tolist()) if x and x not in earlier.modes]:
        raise InputError(
            f"the new data have the mode {new[0]}, for which the earlier fit has no law (it has "
            f"{in_words(earlier.modes)}); correct its spelling, or fit one file of all the units"
        )
    return np.r_[earlier.mode, mode]
