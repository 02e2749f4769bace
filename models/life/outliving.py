"""The chance that one life is longer than another: stress-strength reliability."""

import numpy as np
from scipy.special import expit, log_expit

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import mismatch
from raylife.models.families.competing import log_integral
from raylife.models.families.law import Law
from raylife.models.families.stepped import require_steady

_STEP = 0.02
_STRATA = np.arange(-25, 25, _STEP)[:, None]  # logits of the chance of a shorter life


def require_mortal(asked: object, *laws: Law) -> None:
    require_steady(asked, *laws)
    if any(law.family.is_limited for law in laws):
        raise InputError(
            f"{asked} needs a model in which every unit fails, since of two that never do neither "
            "lasts longer; drop limited"
        )


def log_outliving(first: Law, second: Law) -> Floats:
    """log P(first > second), for independent lives.

    Each side's chance is integrated apart, so that the smaller keeps its digits. Dividing by their
    sum, which is 1, then cancels much of the rule's error.
    """
    wins, losses = (
        log_integral([first, second], lambda t, a=a, b=b: a.logsf(t) + b.logpdf(t))  # type: ignore[misc]
        for a, b in ((first, second), (second, first))
    )
    return log_expit(np.clip(wins, -700, 0) - np.clip(losses, -700, 0))


def is_outliving(claim: str, value: Floats, first: Law, second: Law, pace: Reals = 1) -> str | None:
    """That it is the share of pairs in which the first life, times ``pace``, is the longer.

    One life of the second kind is taken from each stratum of luck, with no density.
    """
    ages = np.exp(second.log_age(np.log(-log_expit(-_STRATA)))) / pace
    wanted = _STEP * (expit(_STRATA) * expit(-_STRATA) * np.exp(first.logsf(ages))).sum(axis=0)
    holds = ~(np.abs(value - wanted) > 0.005 * np.minimum(wanted, 1 - wanted) + 1e-5)
    return mismatch(claim, value, wanted, holds)
