"""What one tab has open, and its replies. It lives in the tab's own process."""

import re
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import cast

import jinja2

from raylife.api.comparing import Comparison
from raylife.app.fields import FIELDS, ROLES, Refusal, in_page_words
from raylife.app.questions import EXAMPLES, Options
from raylife.app.running import Outcome, Progress, Read, Runner, for_groups
from raylife.app.task import Form, Task, question_of, reading_of, with_kind
from raylife.files import Json
from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.check.warning import FitWarning
from raylife.inference.core.errors import Choice, InputError
from raylife.inference.core.specs import as_list
from raylife.kinds.general.forecasts import outlook
from raylife.kinds.lifetimes import reading
from raylife.kinds.lifetimes.plan import Plan
from raylife.reading.sources import Held
from raylife.reporting import html, workbook
from raylife.reporting.page import Content, Front, Picture
from raylife.reporting.wording import capital

_ROWS, _COLUMNS = 50, 60  # of the table that is shown
_OWN_PLOT = ("replace", "forecast")  # the questions whose plot is not that of the first page


@cache
def templates() -> jinja2.Environment:
    """Those of the report, with a blank for each plot, which the page fetches after the words."""
    loaders = [jinja2.PackageLoader(name) for name in ("raylife.app", "raylife.reporting")]
    environment = html.templates().overlay(loader=jinja2.ChoiceLoader(loaders), cache_size=50)
    environment.filters = environment.filters | {"source": lambda *_: "data:,"}
    return environment


class Desk:
    """Each public method answers one request of the page."""

    def __init__(self, progress: Progress, folder: str) -> None:
        self._progress, self._folder = progress, folder
        self.hold(None)

    def hold(self, upload: tuple[str, bytes] | None) -> None:
        """Take up a file, by its name and its content."""
        self._upload, self._runner = upload, Runner(self._progress)
        self._read: tuple[object, Read] | None = None
        self._last: tuple[Task, Outcome] | None = None
        self._pictures: list[Picture] = []

    def table(self, form: Form) -> Json:
        """The file with each column's role, and how it was read or why it was not."""
        self._progress("Reading", 0, 0)
        reply: Json = {"columns": [], "rows": [], "size": 0}
        try:
            flags, by, kept = self._how(form)
            with suppress(InputError):
                reply |= self._preview(form, flags, by, kept)
            if "fails_at" in question_of(form).needed and "fails_at" not in reading_of(form):
                return reply | {"read": "Give the reading at which a unit fails, below."}
            found = [x for x in self._groups(form).values() if not isinstance(x, InputError)]
        except InputError as error:
            return reply | {"refusal": _refusal(error, "data")}
        account = shortened_source(found[0].source)[1].partition(": ")[2]
        size = f"{len(found):,} groups. The first has {found[0]}" if by else str(found[0])
        cautions = dict.fromkeys(in_page_words(x) for data in found for x in data.warnings)
        return reply | {
            "read": f"{size}.",
            "account": capital(account),
            "cautions": [*cautions][:5],
        }

    def answer(self, form: Form) -> Json:
        """With ``early`` in the form, it may leave out the usual figures, and then says so."""
        try:
            task, result = self._outcome(form)
            early = result.asked_only() if form.get("early") and isinstance(result, Fit) else None
            front = (early or result).front()
        except InputError as error:
            return {"refusal": _refusal(error, _blamed(error, form))}
        further = [*front.further]
        if isinstance(result, Fit):
            further += [x for section in outlook(result).values() for x in section]
        main, further = _main_plot(form, front, further)
        self._pictures = [x for x in (main, *further) if isinstance(x, Picture)]
        view = templates().get_template("answer.html")
        return {
            "html": _in_words(view.render(front=front, main=main, further=further)),
            "partial": bool(early),
            "command": task.typed,
            "python": task.python,
            "files": ["report", "workbook", *["fit"] * isinstance(result, Fit)],
        }

    def plot(self, index: int) -> bytes:
        if index >= len(self._pictures):
            raise InputError("that plot belongs to an earlier answer; ask again")
        self._progress("Drawing", 0, 0)
        return html.png(self._pictures[index], is_main=True)

    def file(self, kind: str, form: Form) -> bytes:
        task, result = self._outcome(form)
        self._progress(f"Writing the {kind}", 0, 0)
        if kind == "report":
            return result.page().encode(errors="replace")
        with tempfile.TemporaryDirectory(dir=self._folder) as folder:
            if kind == "workbook":
                is_kept = not isinstance(result, Plan | Comparison)  # as a fit keeps its command
                command = workbook.Sheet.about([] if is_kept else [("Command", task.typed)])
                workbook.write([command, *result.sheets()], path := Path(folder, "file.xlsx"))
            elif isinstance(result, Fit):
                result.save(path := Path(folder, "file.nc"))
            else:
                raise InputError("this answer is not one fit, so there is none to save")
            return path.read_bytes()

    def _source(self, form: Form) -> tuple[str, object]:
        """A name on the page can only ever pick an example."""
        if (example := form.get("example")) in EXAMPLES:
            return f"example:{example}", f"example:{example}"
        if example or not self._upload:
            raise Refusal("data", "Choose a file, paste some cells, or take an example.")
        return self._upload[0], Held(*self._upload)

    def _how(self, form: Form) -> tuple[Options, list[str], list[str]]:
        """The flags of reading, the column of groups, and those of stress."""
        question = question_of(form)

        def columns(*names: str) -> list[str]:
            return [x for name in names if name in question.names and (x := form.get(name))]

        flags = with_kind(reading_of(form), question.command)
        return flags, columns("by"), columns("stress", "stress2")

    def _preview(self, form: Form, flags: Options, by: list[str], kept: list[str]) -> Json:
        if "fails_at" in question_of(form).needed:  # the roles do not depend on the level
            flags = {"fails_at": 1} | flags
        options = cast(reading.Options, flags)
        sheet, roles = reading.previewed(self._source(form)[1], by, kept, options)
        columns = [x for x in sheet.columns if not (x.name.isdigit() and x.blank.all())][:_COLUMNS]
        head = replace(sheet, columns=columns or sheet.columns).take(slice(_ROWS))
        return {
            "columns": [
                {
                    "key": x.key,
                    "name": x.name,
                    "role": role if (role := roles.get(x.key)) in ROLES else "",
                }
                for x in head.columns
            ],
            "rows": [[row, *head.line(i)] for i, row in enumerate(head.rows.tolist())],
            "size": len(sheet.rows),
        }

    def _groups(self, form: Form) -> Read:
        (name, source), (flags, by, kept) = self._source(form), self._how(form)
        if not self._read or self._read[0] != (name, flags, by, kept):
            options = cast(reading.Options, flags)
            groups = reading.read_groups(source, by, columns=kept, quiet=True, **options)
            if all(isinstance(x, InputError) for x in groups.values()):
                raise cast(InputError, next(iter(groups.values())))
            self._read = (name, flags, by, kept), groups
        return self._read[1]

    def _outcome(self, form: Form) -> tuple[Task, Outcome]:
        reads_data = question_of(form).reads_data
        task, groups = Task.of(form, self._source(form)[0] if reads_data else ""), cast(Read, {})
        if reads_data:
            try:
                groups = self._groups(form)
            except InputError as error:
                raise Refusal(getattr(error, "field", "data"), str(error)) from None
        task = for_groups(task, groups)
        if not self._last or self._last[0] != task:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                self._last = task, self._runner.run(task, groups)
        return self._last


def _main_plot(
    form: Form, front: Front, further: Sequence[Content]
) -> tuple[Picture | None, list[Content]]:
    own = next((x for x in further if isinstance(x, Picture)), None)
    if own and front.picture and question_of(form).name in _OWN_PLOT:
        return own, [*(x for x in further if x is not own), front.picture]
    return front.picture, [*further]


def _in_words(markup: str) -> str:
    return re.sub(r">[^<]+<", lambda text: in_page_words(text[0]), markup)


def _blamed(error: InputError, form: Form) -> str:
    """The field that a refusal is about, as far as its words tell."""
    if isinstance(error, Refusal):
        return error.field
    words, names = str(error), question_of(form).names
    signs = {
        "prior": "prior",
        **{f"use{n}": f"{form.get(f'stress{n}')}={form.get(f'use{n}')}" for n in ("", "2")},
        **{f"stress{n}": form.get(f"stress{n}", "") for n in ("", "2")},
        "by": "group",
        **{name: name for name in ("planned", "periods", "length", "units", "duration", "seed")},
    }
    found = (k for k, x in signs.items() if k in names and form.get(k) and x and x in words)
    is_own = [k for k in found if k != "units" or not question_of(form).reads_data]
    return next(iter(is_own), "question")


def _refusal(error: InputError, field: str) -> Json:
    field = getattr(error, "field", field)
    message = re.sub(r"^(example:[\w-]+|[^:]{1,200}\.\w{2,7})(, [^:]*)?: ", "", str(error))
    choices = [found for x in error.choices if (found := _choice(x))]
    return {"field": field, "message": capital(in_page_words(message)), "choices": choices}


def _choice(choice: Choice) -> Json | None:
    """As what it does to the form."""
    options = dict(choice.options)
    sets = {"question": "repairs"} if options.pop("repair_log", None) else {}
    if options.keys() - FIELDS.keys():
        return None
    words = ["Read it as a log of repairs"] * bool(sets)
    for name, value in options.items():
        shown = [f"{x:.12g}" if isinstance(x, float) else str(x) for x in as_list(value)]
        sets[name] = "on" if value is True else "\n".join(shown)
        words.append(FIELDS[name].label + f": {', '.join(shown)}" * (value is not True))
    return {
        "sets": sets,
        "title": "; ".join(words),
        "meaning": capital(in_page_words(choice.meaning)),
    }
