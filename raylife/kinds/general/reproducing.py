"""How to make a fit again."""

from raylife.fits.fit import Fit
from raylife.fits.origin import command_of, versions
from raylife.inference.specification import effects_of


def command_or_call(fit: Fit) -> str:
    origin, sampling = fit.origin, fit.analysis.sampling
    # A default that was written out would be taken at its word, and give other bounds.
    priors = {name: str(x) for name, x in fit.model.priors.items() if name not in fit.defaults}
    settings = {
        "effects": {column: str(effect) for column, effect in effects_of(fit.model).items()},
        "method": fit.method,
        "seed": fit.seed,
        "draws": sampling.draws,
        "chains": sampling.chains,
        "sampler": sampling.sampler,
    }
    arguments = ", ".join(
        f"{key}={value!r}"
        for key, value in (fit.request.specs() | settings).items()
        if value or value == 0
    )
    data = "data" if any(fit.kind.size(fit.data).values()) else "None"
    prior = "earlier_fit" if origin.get("is_update") else repr(priors)
    call = f"raylife.fit({str(fit.model)!r}, {data}, {prior}, {arguments})"
    return command_of(origin) or origin.get("call", call)


def versions_used(fit: Fit) -> str:
    used = fit.origin.get("versions") or versions()
    return ", ".join(f"{name} {version}" for name, version in used.items())
