"""The ``raylife`` command. Each command imports what it needs, so that ``--help`` is instant."""

import gc
import os
import sys
import traceback
import warnings
from functools import cache
from typing import Annotated

import typer

from raylife import forks
from raylife.cli import (
    catalogue,
    compare,
    degradation,
    elicit,
    fit,
    papers,
    plan,
    plugins,
    read,
    repairs,
    study,
)
from raylife.cli.help import Grouped
from raylife.cli.options import borrowing, like, takes_plugins
from raylife.cli.output import refusal, warn
from raylife.cli.serve import serve
from raylife.cli.system import system
from raylife.inference.core.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=Grouped)(takes_plugins(fit.fit))
app.command("contrast", cls=Grouped, help=fit.CONTRAST_HELP)(takes_plugins(fit.fit))
app.command(cls=Grouped)(takes_plugins(like(fit.fit, repairs.repairs)))
app.command(cls=Grouped)(takes_plugins(like(fit.fit, degradation.degradation)))
app.command(cls=Grouped)(takes_plugins(borrowing(fit.fit, system)))
app.command("app")(serve)
app.command()(takes_plugins(read.read))
for _command in (plan.plan, fit.report, compare.compare, elicit.elicit, study.study, papers.papers):
    app.command()(takes_plugins(_command))
app.command()(takes_plugins(catalogue.conformance))
app.command("list")(takes_plugins(catalogue.catalogue))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"raylife {version('raylife')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bayesian life-data analysis in which every number is checked.

    Try: raylife fit example:ball-bearings --model weibull

    Or in a browser: raylife app

    Exit status: 0 done, 1 the two routes disagree, 2 bad input, 3 a fault in raylife,
    130 stopped by Ctrl-C.
    """


def run(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            once = cache(warn)
            warnings.showwarning = lambda message, *_, **__: once(f"warning: {message}")
            for category in FutureWarning, DeprecationWarning:  # between libraries, not to users
                warnings.filterwarnings("ignore", category=category)
            # Windows would expand data[1].csv, even in quotes, to data1.csv.
            app(arguments, prog_name="raylife", windows_expand_args=False)
    except SystemExit as stop:
        return int(stop.code or 0)
    except MemoryError:
        warn("error: out of memory; use fewer draws, or merge equal rows with a count column")
        return 2
    except Exception as error:
        if isinstance(error, InputError | OSError):
            warn(f"error: {refusal(error)}")
            return 2
        if fault := plugins.blame(error):
            warn(f"error: {fault}")
            return 2
        traceback.print_exc()
        warn("error: this is a fault in raylife; please report it with the lines above")
        return 3
    return 0


def main() -> None:
    # The arrays are small, so BLAS threads only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # importing PyMC otherwise spends a fifth of its time collecting
    for name in ("stdout", "stderr"):  # one that the shell has closed is None
        setattr(sys, name, stream := getattr(sys, name) or open(os.devnull, "w"))  # noqa: SIM115
        # Windows would write redirected output in its ANSI code page.
        is_piped = sys.platform == "win32" and not stream.isatty()
        stream.reconfigure(encoding="utf-8" if is_piped else None, errors="replace")
    forks.is_allowed = True
    status = run()
    gc.freeze()  # and so would leaving
    sys.exit(status)
