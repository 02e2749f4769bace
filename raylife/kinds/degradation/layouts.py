"""Tables of measurements, each brought to one row for a reading.

A table may be in that form already, or have a column for each unit, or one for each age.
"""

import re
from dataclasses import replace

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import as_list
from raylife.kinds.lifetimes.reading import layouts, steps
from raylife.kinds.lifetimes.reading.histories import may_name_units
from raylife.kinds.lifetimes.reading.table import Options, Table, unsure
from raylife.reading.choices import Undecided
from raylife.reading.shapes import under_first_row
from raylife.reading.sheet import TEXT, Column, Sheet, Type, counted, listed
from raylife.reading.sources import Source
from raylife.reading.vocabulary import Sense as S
from raylife.reading.vocabulary import heading

_AGE = re.compile(r"([^\W\d]*?)[ _=]*(\d[\d.,]*(?:[eE][-+]?\d+)?)(k(?= |h|$))? ?\(?([^\W\d]*)\)?")
_SUMMARIES = {"mean", "average", "avg", "median", "sd", "std", "stdev", "min", "max", "limit"}
_EXAMPLE = "\n    ".join(["", "unit,hours,wear", "A,100,1.1", "A,200,1.9", "B,100,0.7"])


def long_table(source: Source, flags: Options, by: list[str], kept: list[str]) -> Table:
    """With the roles time and measure, and id if there are several units."""
    if "measure" not in flags and (wide := _from_wide(source, flags, by, kept)):
        return wide
    table = steps.plain_table(source, flags, by, kept)
    if measure := flags.get("measure"):
        table.roles["measure"] = table.sheet.find(measure)
    ages = table.spare(lambda c: c.is_numeric and layouts.as_age(c) >= layouts.Evidence.AGED)
    named = table.spare(lambda c: c.is_numeric and c.heading.means(S.AGE) and c.name != "y")
    table.take("time", named, ages, table.spare(lambda c: c.type is Type.DATES))
    names = table.candidates("id", lambda c: _is_in_runs(c) or c.heading.says(S.SERIAL))
    table.take(
        "id",
        [c for c in names if c.heading.says(S.SERIAL)],
        [c for c in names if may_name_units(c)],
    )
    numeric = table.spare(lambda c: c.is_numeric and not c.counts_rows)
    if not table.has("time"):
        problem = f"no column plainly holds the age at each reading; give --time, as in{_EXAMPLE}"
        raise Undecided(problem, [{"time": c.key} for c in numeric])
    table.take("id", table.spare(lambda c: _tells_paths_apart(c, table.roles["time"])))
    numeric = [c for c in numeric if c is not table.roles.get("id")]
    table.take("measure", [c for c in numeric if _varies(c, table.roles.get("id"))], numeric)
    if not table.has("measure"):
        raise InputError(f"no column holds the readings; give --measure, as in{_EXAMPLE}")
    for column in table.spare(lambda c: c.heading.says(S.NAME) and not table.has("id"))[:1]:
        if len(column.levels) > 1:
            raise unsure(column, "name the units", [{"id": column.key}])
    if len({*table.roles.values()}) < len(table.roles):
        raise InputError("one column is given for two roles; name a different column for each")
    found = (("units", "id"), ("ages", "time"), ("readings", "measure"))
    for words, role in (x for x in found if table.has(x[1])):
        table.note(f"{words} from column {table.roles[role]}")
    return table


def _is_in_runs(column: Column) -> bool:
    return len(column.levels) < len(column.rows)


def _tells_paths_apart(column: Column, ages: Column) -> bool:
    """Whatever it is called: each of its values comes again, but never at the same age."""
    is_label = column.type is Type.TEXT or column.is_whole
    if not (is_label and 1 < len(column.levels) <= len(column.rows) / 2):
        return False
    is_one_series = bool(np.all(np.diff(ages.sample) > 0)) and column.is_numeric
    pairs = {*zip(column.cells().tolist(), ages.cells().tolist(), strict=True)}
    return len(pairs) == len(column.rows) and not is_one_series


def _varies(column: Column, units: Column | None) -> bool:
    """Unlike a condition, such as the temperature at which a unit ran."""
    owners = units.cells().tolist() if units else [""] * len(column.rows)
    return len({*zip(owners, column.cells().tolist(), strict=True)}) > 1.5 * len({*owners})


def _age_in(name: str) -> tuple[str, str | None] | None:
    """The number and any unit in a header such as 250, 250 h, 2k h or t=250."""
    if not (match := _AGE.fullmatch(name)):
        return None
    words = [heading(x) for x in (match[1], match[4]) if x]
    number = match[2] + "e3" * bool(match[3])
    is_age = all(x.means(S.AGE) for x in words)
    return (number, heading(f"age {match[4] or match[1]}").unit) if is_age else None


def _from_wide(source: Source, flags: Options, by: list[str], kept: list[str]) -> Table | None:
    sheet = steps.opened_sheet(source, flags, [*by, *kept])
    if "rows" in flags:
        return None
    try:
        sheet = (sheet if sheet.named else under_first_row(sheet)).keyed()
        firsts = (c.cells().tolist() for c in sheet.columns if not c.blank.all())
        sums = [i for i, x in enumerate(next(firsts, [])) if _SUMMARIES & {*heading(x).words}]
        if sums:
            sheet = sheet.without(sums).noting(f"{counted(len(sums), 'row')} of summaries skipped")
        named = {role: sheet.find(x) for role in ("id", "time") if (x := flags.get(role))}
        aside, conditions = (
            [*map(sheet.find, x)] for x in ([*as_list(flags.get("ignore")), *by], kept)
        )
    except InputError:
        return None
    rest = [c for c in sheet.columns if c not in (*aside, *conditions) and not c.blank.all()]
    if len(rest) < 3 or len(named) > 1:
        return None
    first = next(iter(named.values()), rest[0])
    others = [c for c in rest if c is not first and c.is_numeric]
    others = [c for c in others if not _SUMMARIES & {*c.heading.words}]
    dated = [c for c in others if _age_in(c.name)]
    is_clock = "time" in named or (not named and first.heading.says(S.AGE | S.DATE))
    is_name = "id" in named or first.type is Type.TEXT or first.heading.says(S.NAME)
    if len(dated) > 1 and not is_clock:
        if not is_name:
            raise Undecided(
                f"column {first} may name the units, or hold their ages; give --id or --time",
                [{"id": first.key}, {"time": first.key}],
            )
        return _by_age(sheet, first, dated, flags, by, kept)
    has_units = any(c.heading.says(S.SERIAL) and _is_in_runs(c) for c in rest)
    if not is_clock or len(others) < 2 or _is_in_runs(first) or has_units:
        return None
    stems = [re.sub(r"[\d\W_]+|(?<![a-z])[a-z]{1,2}(?![a-z])", "", c.name.lower()) for c in others]
    usual = max(stems, key=stems.count)
    odd = [c for c, stem in zip(others, stems, strict=True) if stem != usual]
    if odd and not flags.get("wide"):
        if stems.count(usual) > 1:
            raise Undecided(
                f"the columns {listed(odd)} are not named as the other units are; give --ignore "
                "for each, or --wide unit if they are units too",
                [{"ignore": [c.key for c in odd]}, {"wide": "unit"}],
            )
        raise Undecided(
            f"the columns {listed(others)} may each be a unit, or be different things; give "
            "--wide unit, or choose one with --measure",
            [{"wide": "unit"}, *({"measure": c.key} for c in others)],
        )
    if by or kept:
        raise InputError(
            "with a column for each unit, no column can give their conditions; write a row for "
            "each unit, or for each reading"
        )
    return _by_unit(sheet, first, others, flags)


def _stacked(columns: list[Column], name: str) -> Column:
    """End to end, with each cell's own place for errors."""
    text, stored = (np.concatenate([getattr(c, x) for c in columns]) for x in ("text", "stored"))
    places = [f"row {row}, column {c}" for c in columns for row in c.rows]
    return Column(name, text, stored, np.array(places), "{row}")


def _repeated(words: list[str], like: Column, name: str) -> Column:
    text = np.array(words, dtype=TEXT).repeat(len(like.rows) // len(words))
    return replace(like, name=name, text=text, stored=np.full(len(text), np.nan))


def _table(
    sheet: Sheet, roles: dict[str, Column], used: list[Column], flags: Options, note: str
) -> Table:
    times = len(roles["time"].rows) // len(sheet.rows)
    rest = [_stacked([c] * times, c.name) for c in sheet.columns if c not in used]
    return Table(replace(sheet, columns=[*roles.values(), *rest]).noting(note), flags, roles)


def _by_unit(sheet: Sheet, ages: Column, units: list[Column], flags: Options) -> Table:
    if len({c.name for c in units}) < len(units):
        raise InputError("two columns have one name; give each unit its own")
    measure = _stacked(units, "measure")
    roles = {"id": _repeated([c.name for c in units], measure, "unit"), "measure": measure}
    roles["time"] = _stacked([ages] * len(units), ages.name)
    note = f"ages from column {ages}; a unit in each of the columns {listed(units, 3)}"
    return _table(sheet, roles, [ages, *units], flags, note)


def _by_age(
    sheet: Sheet, names: Column, dated: list[Column], flags: Options, by: list[str], kept: list[str]
) -> Table:
    numbers, units = zip(*filter(None, (_age_in(c.name) for c in dated)), strict=True)
    if len(stated := {*filter(None, units)}) > 1:
        raise InputError(f"the headers give ages in {listed(sorted(stated))}; use one unit")
    if _is_in_runs(names):
        raise InputError(f"column {names} names some unit twice; give each row its own name")
    measure = _stacked(dated, "measure")
    roles = {"id": _stacked([names] * len(dated), names.name), "measure": measure}
    roles["time"] = _repeated([*numbers], measure, next(iter(stated), "time"))
    note = f"units from column {names}; an age at the head of the columns {listed(dated, 3)}"
    table = _table(sheet, roles, [names, *dated], flags, note)
    table.aside, table.kept = ([*map(table.sheet.find, x)] for x in (by, kept))
    return table
