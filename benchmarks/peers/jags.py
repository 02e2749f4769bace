"""Many Rayleigh posteriors under the compound gamma prior, in JAGS."""

import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

# The compound gamma is a gamma with a gamma rate, and the likelihood has a Poisson kernel in
# d and T. So JAGS gets conjugate updates on sufficient statistics: its best case.
_MODEL = """model { for (i in 1:N) {
    rate[i] ~ dgamma(4, 1.5); theta[i] ~ dgamma(5, rate[i]); d[i] ~ dpois(theta[i] * total[i])
} }"""


def sample(folder: Path, failures: int, totals: Any, draws: int) -> tuple[float, Any]:
    """The seconds spent sampling, less compiling and writing, and draws of the first 40."""
    (folder / "model.bug").write_text(_MODEL)
    vectors = {"d": [failures] * len(totals), "total": totals.tolist()}
    lines = [f"{name} <- c({', '.join(map(str, x))})" for name, x in vectors.items()]
    (folder / "data.R").write_text("\n".join([f"N <- {len(totals)}", *lines]))

    def run(*commands: str) -> float:
        setup = ["model in model.bug", "data in data.R", "compile, nchains(4)", "initialize"]
        (folder / "script").write_text("\n".join([*setup, *commands, "exit", ""]))
        start = time.perf_counter()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start

    seconds = run("update 100", "monitor theta", f"update {draws}") - run()
    run("update 100", "monitor theta[1:40]", f"update {draws}", "coda *")
    chains = [np.loadtxt(folder / f"CODAchain{i}.txt")[:, 1].reshape(40, -1) for i in range(1, 5)]
    return seconds, np.stack(chains, axis=1)
