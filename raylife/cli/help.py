"""Help for the commands with many flags, grouped by job."""

from typing import TYPE_CHECKING

from typer.core import TyperCommand

if TYPE_CHECKING:
    from typer._click import Context, HelpFormatter

_READING = "Reading a file, where raylife asks or guesses wrong"
_JOBS = {
    "Start here": "data diagram part model of require decide by report xlsx help",
    "The model": "prior effect given mission mode system_unit",
    "More to ask": "level interval predict at loss also",
    "Output": "details json csv per_unit save",
    "The computation": "method seed draws chains sampler plugin out scheduler",
}


class Grouped(TyperCommand):
    def format_options(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        left = {p.name: record for p in self.get_params(ctx) if (record := p.get_help_record(ctx))}
        for job, names in (*_JOBS.items(), (_READING, "")):
            if records := [left.pop(x) for x in names.split() or [*left] if x in left]:
                with formatter.section(job):
                    formatter.write_dl(records)
