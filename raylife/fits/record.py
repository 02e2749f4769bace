"""A fit as the JSON that a command prints."""

from dataclasses import asdict

from raylife.files import Json
from raylife.fits.fit import Fit
from raylife.inference.specification import effects_of
from raylife.reporting.findings import findings


def as_json(fit: Fit) -> Json:
    account, level = fit.kind.account(fit.data), fit.request.level
    discrete = (x for x in findings(fit.results) if x.is_discrete)
    return {
        "data": account.tally,
        "read": account.source,
        "model": str(fit.model),
        "effects": {column: str(effect) for column, effect in effects_of(fit.model).items()},
        "priors": {name: str(prior) for name, prior in fit.model.priors.items()},
        "default_priors": fit.defaults,
        "method": fit.method,
        "level": level,
        "seed": None
        if fit.method == "exact" and all(x.mcmc is None for x in fit.results)
        else fit.seed,
        "diagnostics": fit.diagnostics or None,
        "adequacy": asdict(fit.adequacy),
        "warnings": list(map(asdict, fit.warnings)),
        "credible_sets": {x.rows[0].quantity: x.credible_set(level) for x in discrete},
        "results": fit.results.to_records(),
        "figures": fit.figures,
        "requirements": fit.requirements,
        **({"approximations": [*map(asdict, fit.approximations)]} if fit.request.also else {}),
        **({"goodness": asdict(fit.goodness)} if fit.goodness else {}),
        **({"likeliest_units": fit.units.likeliest()} if fit.units else {}),
        **fit.kind.record(fit),
        "verdict": fit.verdict,
    }
