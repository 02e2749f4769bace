"""Faults that nobody chose: random changes of one token, in lines that ordinary fits run.

A change moves an answer if some number that a command prints moves by 2%, and a sampled one by
more than chance. The verdict catches it if no command that it moves still agrees. The tests are
run on the rest. The command line takes a seed; with none, a fresh one is printed.
"""

import contextlib
import inspect
import io
import json
import multiprocessing
import os
import random
import re
import secrets
import signal
import subprocess
import sys
import tempfile
import tokenize
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from itertools import accumulate
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from benchmarks.mutants.planting import ROOT, VARIABLE, plant

CHANGES, GOAL, MOVE = 100, 0.95, 0.02
_PATIENCE, _TEST_PATIENCE = 180, 2400  # seconds
_NOISE = 6  # Monte Carlo errors
_PAIRS = "+ -, * /, < >=, > <=, == !=, & |, and or, True False, min max, any all, lower upper, "
_PAIRS += "minimum maximum, exp log, low high, before after, first second, += -="
SWAPS = {a: b for pair in _PAIRS.split(",") for a, b in (pair.split(), pair.split()[::-1])}
SWAPS |= {"not": "", "**": "*"}

DATA = """hours,status,count,volts,cause,lot
410,failed,1,10,seal,A
655,failed,2,10,wear,B
980,failed,1,10,wear,A
1200,failed,1,10,seal,B
1300,failed,2,10,wear,B
1500,running,6,10,,A
150,failed,1,14,seal,A
290,failed,2,14,wear,B
380,failed,1,14,wear,A
460,failed,1,14,seal,A
520,failed,3,14,wear,A
700,running,2,14,,B
"""
COMMANDS = (
    "fit example:ball-bearings --model rayleigh --loss entropy --predict next",
    "fit test.csv --model weibull --require reliability(t=150)>=0.9 --predict failures(within=400)",
    "fit test.csv --model weibull --of shape --decide replace(planned=1,failure=30)",
    "fit test.csv --model lognormal --effect volts=power --given volts=8 --of B10 --of b_volts",
    "fit test.csv --model rayleigh --mode cause --of mean-life(without=seal) --of share(mode=seal)",
    "fit few.csv --model weibull --of B10 --require B10>=500",
    "fit example:turbine-wheels --model weibull --prior shape=gamma(shape=4,rate=2) --of B10",
    "contrast test.csv --model weibull --by lot --of B10",
)


class Change(NamedTuple):
    file: str
    start: int
    end: int
    wrong: str

    def __str__(self) -> str:
        source = (ROOT / self.file).read_text()
        line = source.count("\n", 0, self.start)
        right, text = source[self.start : self.end], source.splitlines()[line].strip()
        return f"{self.file}:{line + 1}: {right!r} to {self.wrong!r} in {text}"


class Outcome(NamedTuple):
    verdict: str
    numbers: dict[str, tuple[float, float]]  # each value, and its error


def _output(words: list[str]) -> str:
    from raylife.cli import run

    with (
        contextlib.redirect_stdout(out := io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        if run([*words, "--seed", "1", "--draws", "4000"]) > 1:
            raise RuntimeError("the command stopped")
    return out.getvalue()


def _outcome(command: str) -> Outcome:
    record, text = json.loads(_output([*command.split(), "--json"])), _output(command.split())
    numbers = {}
    for row in record["results"]:
        label = str([row[key] for key in ("quantity", "statistic", "loss", "at", "given")])
        for route, error in (("exact", row["error"]), ("mcmc", row["mcse"])):
            if row[route] is not None and row["statistic"] not in ("risk", "variance"):
                numbers[f"{label} {route}"] = row[route], error or 0.0
    for key, name in (("figures", "bound"), ("requirements", "confidence")):
        numbers |= {f"{key} {i}": (x[name] or 0, 0.0) for i, x in enumerate(record.get(key, ()))}
    # These lines tell of the file and the chains, and are no answer.
    text = re.sub(r"(?m)^(Read|Sampler|Check) .*(\n {9}.*)*", "", text)
    printed = re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", text.replace(",", ""))
    numbers |= {f"printed {i}": (float(x), 0.0) for i, x in enumerate(printed)}
    numbers["not shown"] = text.count("not shown"), 0.0
    return Outcome(record["verdict"], numbers)


def _give_up(*_: object) -> None:
    raise TimeoutError


def outcomes(change: Change | None) -> list[Outcome] | None:
    """Of each command, or None if one of them stops with an error or never ends."""
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(_PATIENCE)
    if change:
        plant(*change)
    try:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            Path("test.csv").write_text(DATA)
            Path("few.csv").write_text("hours,status,count\n900,failed,1\n1500,running,14\n")
            return [*map(_outcome, COMMANDS)]
    except Exception:
        return None


def lines_that_run() -> dict[str, set[int]]:
    lines: dict[str, set[int]] = {}

    def seen(code: CodeType, line: int) -> object:
        path = Path(code.co_filename)
        if code.co_flags & inspect.CO_OPTIMIZED and path.is_relative_to(ROOT):  # in a function
            file = path.relative_to(ROOT)
            if file.parts[0] in ("inference", "models", "raylife"):
                lines.setdefault(file.as_posix(), set()).add(line)
        return sys.monitoring.DISABLE

    sys.monitoring.use_tool_id(tool := sys.monitoring.COVERAGE_ID, "mutants")
    sys.monitoring.register_callback(tool, sys.monitoring.events.LINE, seen)
    sys.monitoring.set_events(tool, sys.monitoring.events.LINE)
    outcomes(None)
    return lines


def changes(file: str, lines: set[int]) -> Iterator[Change]:
    source = (ROOT / file).read_text()
    offsets = [0, *accumulate(map(len, source.splitlines(keepends=True)))]
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        wrong = SWAPS.get(token.string) if token.type in (tokenize.OP, tokenize.NAME) else None
        if token.type == tokenize.NUMBER and not token.string.endswith("j"):
            is_whole = token.string.replace("_", "").isdigit()
            wrong = str(int(token.string) + 1 if is_whole else 2 * float(token.string) or 1.0)
        if wrong is not None and token.start[0] in lines:
            start = offsets[token.start[0] - 1] + token.start[1]
            yield Change(file, start, start + len(token.string), wrong)


def is_python(change: Change) -> bool:
    source = (ROOT / change.file).read_text()
    try:
        compile(source[: change.start] + change.wrong + source[change.end :], change.file, "exec")
    except SyntaxError:
        return False
    return True


def has_moved(before: Outcome, after: Outcome) -> bool:
    # A row in trouble adds lines, so printed numbers can be matched only under one verdict.
    keys = [x for x in before.numbers if after.verdict == before.verdict or "printed" not in x]
    for key in keys:
        (old, error), (new, other) = before.numbers[key], after.numbers.get(key, (None, 0))
        if new is None or abs(new - old) > max(MOVE * abs(old), _NOISE * max(error, other), 1e-12):
            return True
    return False


def failed_test(change: Change) -> str | None:
    """The first that fails. Those that are likeliest to come first."""
    folder = Path("tests", change.file.removeprefix("raylife/")).parent
    first = dict.fromkeys(str(x) for x in (folder, Path("tests/oracle")) if (ROOT / x).is_dir())
    first.pop("tests", None)
    rest = ["tests", *(f"--ignore={x}" for x in first)]
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-p", "benchmarks.mutants.planting"]
    for paths in (*([x] for x in first), rest):
        try:
            done = subprocess.run(
                [*command, "-n", "2", *paths],
                cwd=ROOT,
                env=os.environ | {VARIABLE: json.dumps(change)},
                capture_output=True,
                text=True,
                timeout=_TEST_PATIENCE,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return "the tests do not end"
        if failure := re.search(r"(?m)^(?:FAILED|ERROR) (\S+)", done.stdout):
            return failure[1]
        done.check_returncode()
    return None


def main() -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for library in ("pymc", "arviz_stats", "scipy.optimize", "mpmath"):
        import_module(library)  # once, for every process; raylife itself must load after the fault
    seed = int(sys.argv[1]) if sys.argv[1:] else secrets.randbelow(10**6)
    counts, missed = Counter[str](), []
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        traced, sound = pool.apply_async(lines_that_run), pool.apply(outcomes, [None])
        if not sound or any(x.verdict != "agrees" for x in sound):
            sys.exit("With no fault, every command must agree.")
        every = [x for file, lines in sorted(traced.get().items()) for x in changes(file, lines)]
        random.Random(seed).shuffle(every)
        chosen = [x for x in every[: 2 * CHANGES] if is_python(x)][:CHANGES]
        print(f"Seed {seed}: {len(chosen)} of {len(every):,} possible changes", flush=True)
        for change, found in zip(chosen, pool.imap(outcomes, chosen), strict=True):
            moved = [y for x, y in zip(sound, found or (), strict=False) if has_moved(x, y)]
            fate = "stops the command" if not found else "moves no answer"
            if moved:
                is_caught = all(x.verdict != "agrees" for x in moved)
                fate = "caught by the verdict" if is_caught else "passes the verdict"
                missed += [change] * (not is_caught)
            counts[fate] += 1
            print(f"{fate:22} {change}", flush=True)
    survivors = 0
    for change in missed:
        survivors += not (failure := failed_test(change))
        print(f"{change}\n    {failure or 'SURVIVES the tests'}", flush=True)
    caught = counts["caught by the verdict"]
    moving = caught + len(missed)
    print(", ".join(f"{fate}: {count}" for fate, count in counts.most_common()))
    print(f"Of {moving} that move an answer, the verdict catches {caught},", end=" ")
    print(f"and with the tests {moving - survivors}.")
    return int(moving - survivors < GOAL * moving)


if __name__ == "__main__":
    sys.exit(main())
