"""The No-U-Turn sampler, by nutpie, for posteriors that no independent proposal follows well."""

from functools import partial

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.progress import counted, step
from raylife.inference.mcmc.gradient import Gradient

_TUNE = 600


@step("running NUTS")
def nuts(
    gradient: Gradient, rough: Floats, starts: Floats, draws: int, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    """Coordinates of shape (parameter, chain, draw), and which transitions diverged.

    The chains move in coordinates that whiten the ``rough`` points, so no scale or correlation of
    the parameters matters. ``starts`` has a column for each chain.
    """
    size, centre = len(rough), rough.mean(axis=1)
    factor = np.linalg.qr((rough - centre[:, None]).T / np.sqrt(rough.shape[1]), mode="r").T
    log_density = partial(gradient, centre, np.ascontiguousarray(factor))
    with step("compiling the gradient"):  # now, and not on the small stack of nutpie's thread
        log_density(np.zeros(size))

    def chain(start: Floats, accept: float) -> tuple[Floats, Flags]:
        # Not in nutpie's thread, whose stack is too small for a large parallel LAPACK solve.
        first = np.linalg.solve(factor, start - centre)
        model = from_pyfunc(
            size,
            lambda: log_density,
            lambda *_: partial(dict.fromkeys, ["x"]),  # a lambda would cost a Python frame a draw
            [np.dtype(float)],
            [(size,)],
            ["x"],
            make_initial_point_fn=lambda _: first.copy(),
        )
        seed = int(rng.integers(2**31))
        trace = nutpie.sample(
            model,
            draws=draws,
            tune=_TUNE,
            chains=1,
            seed=seed,
            target_accept=accept,
            maxdepth=8,
            save_warmup=False,
            progress_bar=False,
        )
        if trace.posterior.sizes["draw"] < draws:  # nutpie takes Ctrl-C as a wish for what it has
            raise KeyboardInterrupt
        return trace.posterior["x"].to_numpy()[0], trace.sample_stats["diverging"].to_numpy()[0]

    for accept in (0.9, 0.99):  # shorter steps mend most divergences
        x, diverged = map(
            np.array, zip(*(chain(start, accept) for start in counted(starts.T)), strict=True)
        )
        if not diverged.any():
            break
    return np.moveaxis(centre + x @ factor.T, 2, 0), diverged
