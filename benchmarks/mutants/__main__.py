"""Plants each fault in a process of its own, as its module is imported, and runs the fits there.

A fault is caught if no fit that it moves by 2% still agrees. Words on the command line choose
the faults whose names or files hold them. With --one-a-file, only the first fault of each source
file is planted, and the others need only still have their place.
"""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import NamedTuple

from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Example
from benchmarks.mutants.planting import ROOT, plant

MOVE = 0.02
_PATIENCE = 600
_NOISE = 6  # Monte Carlo errors, by which a sampled answer may move when the draws change


class Outcome(NamedTuple):
    verdict: str
    numbers: dict[tuple[object, ...], tuple[float, float]]  # each value, and its error


def _place(fault: Fault) -> int:
    source = (ROOT / fault.file).read_text()
    if (count := source.count(fault.right)) != 1:
        raise LookupError(f"{fault.name}: {fault.right!r} occurs {count} times in {fault.file}")
    return source.index(fault.right)


def _plant(fault: Fault) -> None:
    start = _place(fault)
    plant(fault.file, start, start + len(fault.right), fault.wrong)


def _give_up(*_: object) -> None:
    raise TimeoutError(f"the fits took over {_PATIENCE} s")


def run(job: tuple[Fault | None, Iterable[Example]]) -> dict[str, Outcome] | str:
    """The outcome of each fit, or the error that stopped them."""
    warnings.simplefilter("ignore")
    (fault, fits), outcomes = job, {}
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(_PATIENCE)
    try:
        if fault:
            _plant(fault)
        for fit in fits:
            table = fit().results
            # Only plain values go back. To unpickle a Statistic the parent would import raylife,
            # and a child forked during that import would wait for its lock for ever.
            numbers = {
                (row.quantity, str(row.statistic), row.loss, row.at, route): (value, error or 0.0)
                for row in table
                for route, value, error in (("exact", row.exact, 0), ("mcmc", row.mcmc, row.mcse))
                if value is not None
            }
            outcomes[fit.__name__] = Outcome(table.verdict, numbers)
    except Exception as error:
        return repr(error)
    return outcomes


def largest_move(before: Outcome, after: Outcome) -> float:
    moves = [0.0]
    for key in before.numbers.keys() & after.numbers.keys():
        (old, error), (new, other) = before.numbers[key], after.numbers[key]
        if abs(new - old) > _NOISE * max(error, other) + 1e-9 * (abs(old) < 1e-9):
            moves.append(abs(new / old - 1) if old else 1.0)
    return max(moves)


def judged(sound: dict[str, Outcome], found: dict[str, Outcome] | str) -> tuple[bool, str]:
    if isinstance(found, str):
        return False, f"NO LONGER APPLIES: {found}"
    moves = {name: largest_move(sound[name], found[name]) for name in found}
    moved = {name: move for name, move in moves.items() if move >= MOVE}
    if missed := [f"{n} by {x:.0%}" for n, x in moved.items() if found[n].verdict == "agrees"]:
        return False, f"SURVIVED: it moves {', '.join(missed)}"
    alarms = [f"{name} {x.verdict}" for name, x in found.items() if x.verdict != "agrees"]
    if not alarms:
        return (
            False,
            f"NO LONGER APPLIES: it moves no answer by more than {max(moves.values()):.1%}",
        )
    return True, ", ".join(alarms)


def _faults() -> Iterator[tuple[tuple[Example, ...], list[Fault]]]:
    """Those of each module here that has any, under the fits that they are tried on."""
    for found in iter_modules([str(Path(__file__).parent)]):
        if found.name != "__main__":
            yield from getattr(import_module(f"{__package__}.{found.name}"), "FAULTS", {}).items()


def main() -> int:
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "RAYLIFE_PROGRESS": "0"}
    for library in ("pymc", "arviz_stats", "scipy.optimize", "mpmath"):
        import_module(library)  # once, for every process; raylife itself must load after the fault
    words = [x for x in sys.argv[1:] if x != "--one-a-file"] or [""]
    jobs = [(fault, fits) for fits, faults in _faults() for fault in faults]
    jobs = [job for job in jobs if any(word in job[0].name + job[0].file for word in words)]
    for fault, _ in jobs:
        _place(fault)
    if "--one-a-file" in sys.argv:
        jobs = [*{fault.file: (fault, fits) for fault, fits in reversed(jobs)}.values()][::-1]
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        examples = [*dict.fromkeys(fit for _, fits in jobs for fit in fits)]
        results = pool.imap(run, [*((None, [fit]) for fit in examples), *jobs])
        sound: dict[str, Outcome] = {}
        for fit, found in zip(examples, results, strict=False):
            verdict = found if isinstance(found, str) else found[fit.__name__].verdict
            if isinstance(found, str) or verdict != "agrees":
                print(f"With no fault, every fit must agree; {fit.__name__} gives {verdict}")
                return 1
            sound |= found
        caught = 0
        for (fault, _), found in zip(jobs, results, strict=True):
            passed, how = judged(sound, found)
            caught += passed
            print(f"{fault.name:36} {how}", flush=True)
    if "raylife" in sys.modules:
        raise RuntimeError("raylife was imported before the faults were planted")
    print(f"Caught {caught} of {len(jobs)} faults.")
    return int(caught < len(jobs) or not jobs)


if __name__ == "__main__":
    sys.exit(main())
