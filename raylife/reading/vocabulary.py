"""What headers and cells say, by the words in ``words.toml``.

A header is read word by word, so that "Hours at removal" and "Betriebsstunden" need no entry of
their own, and one word, as in "Labor hours", can tell that a column is about something else.
"""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Flag, auto
from functools import lru_cache, reduce
from importlib.resources import files
from operator import or_

from raylife.models.data.units import UNITS


class Sense(Flag):
    """Of a word in a header."""

    FILLER = auto()
    TIME, LIFE, UNIT = auto(), auto(), auto()
    METER = auto()  # which does not start from 0 with a new part
    AMOUNT = auto()  # such as "age", which may as well be a patient's
    USE = auto()  # such as "operating", which leaves a time the unit's own
    FAILURE, SURVIVOR, SOUND = auto(), auto(), auto()
    STATUS, OUTCOME, WORK = auto(), auto(), auto()  # surely a status, perhaps one, a kind of job
    COUNT, FREQUENCY, NUMBER, SIZE = auto(), auto(), auto(), auto()
    LOWER, UPPER, BOUND = auto(), auto(), auto()
    START, SUPPLY, END, SEEN, DATE = auto(), auto(), auto(), auto(), auto()
    ENTRY, WITHDRAWAL, AT_RISK, INSPECTION, RETURNS = auto(), auto(), auto(), auto(), auto()
    CUMULATIVE, BETWEEN, TOTAL, SELECTION = auto(), auto(), auto(), auto()
    SERIAL, LABEL, GROUP, MEASUREMENT, COMMENT, CAUSE = (auto() for _ in range(6))
    THINGS = auto()  # a plural, such as pumps
    OTHER = auto()  # money, downtime and plans

    AGE = TIME | LIFE | UNIT | AMOUNT
    NAME = SERIAL | LABEL


class Cell(Flag):
    """Of a word in a cell."""

    FAILED, FAILED_ALONE, RUNNING, RUNNING_ALONE, LEFT, INTERVAL = (auto() for _ in range(6))
    DAMAGE, PLANNED, ENDED, REVERSAL, DOUBT = (auto() for _ in range(5))
    YES, NO, NEGATION, NOTHING, UNKNOWN = (auto() for _ in range(5))


def folded(text: str) -> str:
    """Without case or accents."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text.casefold())
    return "".join(x for x in parts if not unicodedata.combining(x))


_LANGUAGES = tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8")).values()
_LONGEST = 4  # words in a phrase


def _listed(part: str) -> Iterator[tuple[str, str]]:
    for language in _LANGUAGES:
        for key, known in language.get(part, {}).items():
            yield from ((word, key) for word in known.split())


def _table[F: Flag](part: str, senses: type[F]) -> dict[str, F]:
    table: dict[str, F] = {}
    for word, key in _listed(part):
        table[folded(word)] = table.get(folded(word), senses(0)) | senses[key.upper()]
    return table


SPELLINGS = UNITS | {x: unit for word, unit in _listed("units") for x in (word, folded(word))}
MONTHS = {
    name[:length]: month
    for language in _LANGUAGES
    for month, names in enumerate(language.get("months", "").split(), 1)
    for name in names.split("/")
    for length in (3, 4, None)
    if name[:length] != "jui"  # juin or juillet
}
_CELLS, _HEADERS = _table("cells", Cell), _table("headers", Sense)
_HEADERS |= {x: _HEADERS.get(x, Sense(0)) | Sense.UNIT for x in {*SPELLINGS, "t"} - {"tag", "w"}}
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z][a-z])(?=[A-Z][a-z])")  # as in IsFailed
_RATE = re.compile(r"[(\[](m[m3³]?|[lLgt]|kg|gal|km|mi|ft) ?/ ?(h|hr|min|s|d|day)[)\]]")
_MEASURE = re.compile(
    r"[(\[]([kmµMG]?([CFKVAWNJgm]|Pa|Nm|Hz|Wh|Ah)|lb[fs]?|in|ft|bar|psi|rpm|\w+/\w\w+)[)\]]|[°%]"
)


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(_HUMP.sub(" ", text[:200])))


def _phrases[F: Flag](found: list[str], table: Mapping[str, F]) -> Iterator[tuple[str, F | None]]:
    """The longest known phrase at each place."""
    while found:
        size = next((n for n in range(_LONGEST, 1, -1) if "_".join(found[:n]) in table), 1)
        phrase, found = "_".join(found[:size]), found[size:]
        yield phrase, table.get(phrase)


def _compound(word: str) -> list[Sense]:
    """Of words that were run together, as in INSTALLDATE. An unknown part has no sense."""
    if not word or word in _HEADERS:
        return [_HEADERS[word]] if word else []
    if word.endswith("s") and _HEADERS.get(word[:-1], Sense(0)) & Sense.NAME:
        return [Sense.THINGS]
    least = 3 if word < "\u2e80" else 2  # a Chinese character is a syllable
    for i in range(len(word) - 2, least - 1, -1):
        if word[:i] in _HEADERS and len(word) - i >= least and all(rest := _compound(word[i:])):
            return [_HEADERS[word[:i]], *rest]
    ends = (x for i in range(len(word) - 2, least, -1) for x in (word[-i:], word[:i]))
    return [*[_HEADERS[x] for x in ends if x in _HEADERS][:1], Sense(0)]


@dataclass(frozen=True)
class Heading:
    """``senses`` has an entry for each word or phrase, and ``unit`` is one of life."""

    words: tuple[str, ...]
    senses: tuple[Sense, ...]
    unit: str | None

    def says(self, sense: Sense) -> bool:
        return any(x & sense for x in self.senses)

    def means(self, sense: Sense, beside: Sense = Sense.FILLER) -> bool:
        """Whether it says this, and nothing else but what may stand ``beside`` it."""
        return self.says(sense) and all(x & (sense | beside | Sense.FILLER) for x in self.senses)

    @property
    def is_known(self) -> bool:
        """Whether it is plainly the name of a column, and not a title or a remark."""
        is_worded = self.says(~Sense.FILLER & ~Sense.TOTAL) and all(self.senses)
        return is_worded and len(self.words) < 6 and not "".join(self.words[:1]).isdigit()


@lru_cache(maxsize=10_000)
def heading(name: str) -> Heading:
    found, unit = words(re.sub(r"[(\[][^)\]]*[)\]]", " ", name)), _unit(words(name))
    is_rate = bool(_RATE.search(name))
    unit = None if is_rate else unit
    senses = [Sense.NUMBER | Sense.LABEL] * ("#" in name or "№" in name)
    for phrase, sense in _phrases(found, _HEADERS):
        stem = re.sub(r"^\d+$|(?<=\D\D)\d+$", "", phrase)  # as in Temp80
        senses += [sense] if sense else _compound(stem[:40])
    is_totalled = any(x and x & Sense.CUMULATIVE for _, x in _phrases(words(name), _HEADERS))
    if is_totalled and not any(x & Sense.CUMULATIVE for x in senses):  # said in brackets
        senses.append(Sense.CUMULATIVE)
    pair = re.fullmatch(r"\w{3,}s \w+ed|\w+ed \w{3,}s", " ".join(found))  # as in "Spools failed"
    if pair and any(x & (Sense.FAILURE | Sense.INSPECTION | Sense.SURVIVOR) for x in senses):
        senses = [x or Sense.THINGS for x in senses]
    # "Last seen intact" and "First found leaking" are the ends of an interval.
    if "last" in found and (remarked(name) == Cell.RUNNING or Sense.SOUND in senses):
        senses = [x if x & (Sense.AGE | Sense.DATE) else Sense.LOWER for x in senses]
    # A fact, as in a title, or a missing value.
    senses += [Sense(0)] * bool(re.search(r"[=:] ?\d+$|^(?i:#?n/a)$|^#[A-Z/0]+[!?]", name))
    senses += [Sense.UNIT] * bool(unit and not any(SPELLINGS.get(x) == unit for x in found))
    if found[-1:] in (["in"], ["on"]) and any(x & Sense.AGE for x in senses):  # as in "Odo on"
        senses[-1] = Sense.START
    if not unit and (is_rate or _MEASURE.search(name)):  # the "dia" of "Dia (mm)" is then no day
        senses = [*(x & ~Sense.UNIT for x in senses), Sense.MEASUREMENT]
    senses += [Sense.OTHER] * bool(
        re.search(r"[$€£¥]|EUR|USD|GBP|CHF|(?i:h(ou)?rs?|km|miles) ?/ ?[a-z]{3}", name)
    )
    return Heading(tuple(found), tuple(senses), unit)


def _unit(found: list[str]) -> str | None:
    """As in "Time (h)", "lower_hours" and "Hours to failure"."""
    if not found or found[-2:] in (["f", "s"], ["or", "s"]) or found[-1] in ("tag", "w"):
        return None
    if (len(found) > 1 or len(found[0]) > 2) and found[-1] in SPELLINGS:
        return SPELLINGS[found[-1]]
    whole = (x for x in found if len(x) > 3 or x in ("km", "hrs"))
    endings = (x[i:] for x in whole for i in range(max(1, len(x) - 4)))
    return next((SPELLINGS[x] for x in endings if x in SPELLINGS), None)


def is_unit(text: str) -> bool:
    """As in a row of units under the header."""
    return heading(text.strip("()[]")).means(Sense.UNIT) and not re.search(r"^t$|\d", text)


@lru_cache(maxsize=10_000)
def said(cell: str) -> Cell:
    """The senses of a whole cell."""
    return _CELLS.get("_".join(words(cell)), Cell(0))


@lru_cache(maxsize=10_000)
def remarked(text: str, is_status: bool = False) -> Cell:
    """FAILED or RUNNING, as the words of a remark have it; both if they are at odds."""
    found, is_negated = [Cell(0)], 0
    for phrase, sense in _phrases(words(text), _CELLS):
        sense = (sense or Cell(0)) | (Cell.RUNNING if phrase == "ok" else Cell(0))
        if is_status and sense & (Cell.DAMAGE | Cell.PLANNED):
            sense = Cell.FAILED if sense & Cell.DAMAGE else Cell.RUNNING
        if told := sense & (Cell.FAILED | Cell.RUNNING):
            found.append(told ^ (Cell.FAILED | Cell.RUNNING) if is_negated > 0 else told)
        if sense & Cell.REVERSAL and found[-1] == Cell.FAILED:  # as in "failure-free"
            found[-1] = Cell.RUNNING
        # A negation reaches over one word, as in "not yet failed".
        is_negated = 2 if sense & Cell.NEGATION else 0 if told else is_negated - 1
    return reduce(or_, found)


_STATUSES = {
    "failed": Cell.FAILED | Cell.FAILED_ALONE,
    "right": Cell.RUNNING | Cell.RUNNING_ALONE,
    "left": Cell.LEFT,
    "interval": Cell.INTERVAL,
}


def status_word(cell: str) -> str | None:
    """The kind of row for which a whole cell stands, such as "Suspended" or "not failed"."""
    found = words(cell)
    if 1 < len(found) < 4 and said(found[0]) & Cell.NEGATION and remarked(cell) == Cell.RUNNING:
        return "right"
    sense = said(" ".join(found[1:]) if found[:1] == ["still"] else cell) | said(cell)
    return next((kind for kind, senses in _STATUSES.items() if sense & senses), None)


def status_in(text: str) -> str | None:
    """The same, or else what the words of a longer remark say."""
    return status_word(text) or {Cell.FAILED: "failed", Cell.RUNNING: "right"}.get(remarked(text))


def as_status(cell: str) -> str | None:
    """The same in a column of statuses, where "Seized" and "Planned overhaul" tell as well."""
    told = {Cell.FAILED: "failed", Cell.RUNNING: "right"}.get(remarked(cell, is_status=True))
    # After "Fixture failure" or "Minor pitting", the unit itself may not have failed.
    if told == "failed" and any(said(x) & Cell.DOUBT for x in words(cell)):
        return None
    return status_in(cell) or told


def is_negative(cell: str) -> bool:
    """As "not found" is, where a failure was looked for."""
    return bool(re.fullmatch(r"(?i)(not( yet)?|none) (found|detected|seen|reached)|never", cell))


def known_words(text: str) -> int:
    return sum(len(x) for x in words(text) if len(x) > 1 and (all(_compound(x)) or said(x)))


def is_name(text: str) -> bool:
    return heading(text).is_known


def names_ages(text: str) -> bool:
    return is_name(text) and heading(text).says(Sense.TIME | Sense.LIFE | Sense.UNIT)


def words_for(sense: Sense) -> list[str]:
    """As they are written."""
    return [word for word, key in _listed("headers") if Sense[key.upper()] & sense]


def names_one_age(text: str) -> bool:
    """Unlike "time event", which heads two columns."""
    found = heading(text)
    return (
        found.means(Sense.AGE, Sense.USE)
        or (found.means(Sense.AGE, Sense.FAILURE) and not found.senses[-1] & Sense.FAILURE)
        or ("to" in found.words and found.is_known)
    )
