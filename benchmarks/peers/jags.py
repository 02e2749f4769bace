"""Many Rayleigh posteriors under the compound gamma prior, in JAGS."""

import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Floats = NDArray[np.float64]

# JAGS has no compound gamma, but it is a gamma with a gamma rate.
_PRIOR = "rate[i] ~ dgamma(4, 1.5); theta[i] ~ dgamma(5, rate[i])"
LIKELIHOODS = {
    "unit by unit": """for (j in 1:n) {
        life[i, j] ~ dweib(2, theta[i]); running[i, j] ~ dinterval(life[i, j], stop[i]) }""",
    # A Poisson has the same kernel in d and T, so every update is conjugate: JAGS's best case.
    "reduced by hand": "d[i] ~ dpois(theta[i] * total[i])",
}


def _dump(path: Path, **values: ArrayLike) -> None:
    def written(x: ArrayLike) -> str:
        cells = f"c({', '.join(map(str, np.ravel(x, order='F').tolist()))})".replace("nan", "NA")
        return f"structure({cells}, .Dim = c{np.shape(x)})" if np.ndim(x) == 2 else cells

    path.write_text("".join(f"{name} <- {written(x)}\n" for name, x in values.items()))


def sample(
    folder: Path, form: str, failures: Floats, above: int, draws: int
) -> tuple[float, Floats]:
    """The seconds spent sampling, less compiling and writing, and draws of the first 40.

    ``failures`` holds the sorted failure times of one type II sample in each row.
    """
    samples, d = failures.shape
    life, stop = np.pad(failures, ((0, 0), (0, above)), constant_values=np.nan), failures[:, -1]
    if form == "unit by unit":
        data = {"n": d + above, "life": life, "stop": stop, "running": np.isnan(life) * 1}
    else:
        data = {"d": np.full(samples, d), "total": (failures**2).sum(axis=1) + above * stop**2}
    _dump(folder / "data.R", N=samples, **data)
    _dump(folder / "start.R", life=np.where(np.isnan(life), 1.1 * stop[:, None], np.nan))
    (folder / "model.bug").write_text(
        f"model {{ for (i in 1:N) {{ {_PRIOR}; {LIKELIHOODS[form]} }} }}"
    )
    setup = ["model in model.bug", "data in data.R", "compile, nchains(4)"]
    setup += ["parameters in start.R"] * ("life" in data) + ["initialize"]

    def run(*commands: str) -> float:
        (folder / "script").write_text("\n".join([*setup, *commands, "exit", ""]))
        start = time.perf_counter()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start

    seconds = run("update 100", "monitor theta", f"update {draws}") - run()
    run("update 100", "monitor theta[1:40]", f"update {draws}", "coda *")
    chains = [np.loadtxt(folder / f"CODAchain{i}.txt")[:, 1].reshape(40, -1) for i in range(1, 5)]
    return seconds, np.stack(chains, axis=1)
