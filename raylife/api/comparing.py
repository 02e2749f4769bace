"""Which model predicts these data best."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.api.fitting import DataSource, Steps
from raylife.api.job import new_seed
from raylife.api.repairing import with_repairs
from raylife.files import Json, PathLike, require_writable, write_text
from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.check import comparison
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.comparison import Standing
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import counting, step
from raylife.inference.core.specs import Several, as_list
from raylife.inference.estimators.goodness import Goodness, goodness
from raylife.inference.estimators.likelihood import Likelihood
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import bind
from raylife.inference.specification import Specification
from raylife.kinds.general.kind import kind_of, model_for
from raylife.kinds.lifetimes.reading import under_profile
from raylife.models.data.life_data import LifeData
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import EffectSpecs, effect_pairs
from raylife.models.lifetimes.comparison import scoring, usual_models
from raylife.reporting.blocks import Block, Facts, Listing
from raylife.reporting.estimators import goodness_listing
from raylife.reporting.page import Front, Picture
from raylife.reporting.shown import Shown
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    import pandas as pd


_WEIGHT = "weight: the model's share in the mixture that predicts best (stacking), not its chance."
_ONE_ROUTE = (
    "These numbers have one route only: they come from the draws, and are not cross-checked."
)


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """The ``models``, best first, with a ``conclusion`` in words and any ``cautions``."""

    data: LifeData | None  # with none, the models brought their own
    models: tuple[Standing, ...]
    conclusion: str
    cautions: tuple[str, ...]
    seed: int
    goodness: dict[str, Goodness]  # at each model's maximum of the likelihood

    def to_records(self) -> list[Json]:
        """The ranking as in the JSON.

        Returns
        -------
        list of dict
            One for each model, best first.

        Examples
        --------
        >>> import raylife as rl
        >>> ranked = rl.compare("example:ball-bearings", ["exponential", "rayleigh"], seed=1)
        >>> len(ranked.to_records())
        2
        """
        return [asdict(x) | asdict(self.goodness[x.model]) for x in self.models]

    def to_pandas(self) -> "pd.DataFrame":
        """The ranking as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each model, best first.

        Examples
        --------
        >>> import raylife as rl
        >>> ranked = rl.compare("example:ball-bearings", ["exponential", "rayleigh"], seed=1)
        >>> len(ranked.to_pandas())
        2
        """
        import pandas as pd

        return pd.DataFrame(self.to_records()).set_index("model")

    def report(self, path: PathLike) -> None:
        """Write the ranking, with its plot, as one HTML file.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import raylife as rl
        >>> rl.compare("example:ball-bearings", ["exponential", "rayleigh"]).report("models.html")
        """
        require_writable(path)
        write_text(self.page(), path)

    def page(self) -> str:
        from raylife.reporting import html

        name = shortened_source(self.data.source)[0] if self.data else ""
        title = "Which model" + f": {name}" * bool(name)
        return html.page(title, f"{self.data}." if self.data else "", {}, self.front())

    def front(self) -> Front:
        from raylife.reporting.ranking import ranked

        facts, table, *_ = self.blocks()
        lines = cast(Facts, facts).lines
        behind = {
            x.model: (-x.behind - 2 * x.behind_se, -x.behind, 2 * x.behind_se - x.behind)
            for x in self.models
        }
        caption = (
            "How well each model predicts a unit from the others, against the best, with two "
            "standard errors. One whose line reaches 0 does about as well."
        )
        read = [(k, shortened_source(x)[1]) for k, x in lines if k == "Read"]
        return Front(
            self.conclusion,
            Picture(
                partial(ranked, behind, "score (elpd), less the best", 0), "The models", caption
            ),
            [table],
            [("Caution", x) for x in self.cautions],
            [*read, ("Models", "The best of these need not be right: fit it, to test it.")],
            [
                goodness_listing(self.goodness),
                Facts([x for x in lines if x[0] not in ("Read", "Data")]),
            ],
        )

    def sheets(self) -> list[Sheet]:
        names = {"model": "Model", "elpd": "Score (elpd)", "se": "Its standard error"}
        names |= {"behind": "Behind the best", "behind_se": "Standard error of that"}
        names |= {"weight": "Weight", "pareto_k": "Worst Pareto k", "aic": "AIC", "bic": "BIC"}
        names |= {"log_likelihood": "Log-likelihood", "ks": "Kolmogorov–Smirnov distance"}
        table = Sheet.of("Models", self.to_records(), names | {"priors": "Priors", "note": "Note"})
        front = self.front()
        lines = [("Answer", self.conclusion), *front.cautions, *front.assumed]
        rows = [kind_of(model_for(self.data, None)).rows_as_read(self.data)] if self.data else []
        about = Sheet.about([*lines, ("Check", _ONE_ROUTE), ("Seed", str(self.seed))])
        return [*(x.filled() for x in (table, *rows)), about]

    def blocks(self) -> list[Block]:
        columns = ("elpd", "se", "behind", "its se", "weight", "worst k")
        rows = [
            (
                m.model,
                *(f"{x:.2f}" for x in (m.elpd, m.se, m.behind, m.behind_se, m.weight, m.pareto_k)),
            )
            for m in self.models
        ]
        facts = [("Read", self.data.source), ("Data", str(self.data))] if self.data else []
        facts += [("Seed", str(self.seed))]
        priors = [
            ("Priors" * (i == 0), f"{m.model}: {m.priors}") for i, m in enumerate(self.models)
        ]
        return [
            Facts([fact for fact in facts if fact[1]] + priors),
            Listing(("model", *columns), rows, columns, [_WEIGHT, _ONE_ROUTE]),
            goodness_listing(self.goodness),
            Facts([("Result", self.conclusion), *(("Caution", c) for c in self.cautions)]),
        ]


@quietly
def compare(
    data: DataSource | Mapping[str, object],
    models: Several[Specification | str] = None,
    *,
    effects: EffectSpecs = None,
    repair: Several[str] = None,
    seed: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    profile: Steps | None = None,
) -> Comparison:
    """Rank models by PSIS-LOO over units: censored ones count, and so does each unit of a count.

    Parameters
    ----------
    data : LifeData, path, DataFrame or dict
        Life data, or anything that :func:`read` takes. Or else models of the same data that are
        fitted already, by name: each a ``Fit``, or a pair of a ``pm.Model`` and its draws.
    models : str, model or list, optional
        Specs, or objects with their priors. By default, the usual families and your own. One that
        cannot be fitted is named in the cautions.
    effects : str, list or dict, optional
        How columns change life. Where one column has several, as in ``["volts=power",
        "volts=linear"]``, each family is tried with each.
    repair : str or list, optional
        For a log of repairs, the kinds of repair to try with each model. See :func:`repairs`.
    seed : int, optional
        Repeats the result on one machine. With none, one is chosen.
    progress : function, optional
        Called with the number of steps done and the number in all.
    profile : path, DataFrame or dict, optional
        Stress that changed as the units aged; see :func:`fit`.

    Returns
    -------
    Comparison
        With ``models``, best first, a ``conclusion``, ``cautions`` and ``goodness``.

    Examples
    --------
    >>> import raylife as rl
    >>> ranked = rl.compare("example:ball-bearings", ["exponential", "rayleigh"], seed=1)
    >>> ranked.models[0].model
    'rayleigh'
    """
    if isinstance(data, Mapping) and any(map(_is_fitted, data.values())):
        if models or effects or repair or profile is not None:
            raise InputError("fitted models bring their own data; drop models and effects")
        return _of_fitted(data, new_seed(seed))
    choices: dict[str, list[tuple[str, Effect]]] = {}
    for column, effect in dict.fromkeys(effect_pairs(effects)):
        choices.setdefault(column, []).append((column, effect))
    named, seed = with_repairs(as_list(models), as_list(repair)), new_seed(seed)
    data = under_profile(data, list(choices), profile)
    kind = kind_of(model_for(data, Specification.parse(named[0]) if named else None))
    life = cast(LifeData, kind.read(data, list(choices)))
    Sampling(seed)  # refuses a bad seed before any model is blamed for it
    candidates: dict[str, Specification] = {}
    for spec, pairs in product(named or usual_models(life), product(*choices.values())):
        model = model_for(life, Specification.parse(spec))
        kind = kind_of(model)
        model = kind.specify(model, pairs, kind.read(life, list(choices)))
        label = spec if isinstance(spec, str) else str(model)
        label += "".join(f", {c}={effect}" for c, effect in pairs if len(choices[c]) > 1)
        candidates[f"{label} ({len(candidates) + 1})" if label in candidates else label] = model
    score, units, cautions = scoring(life, list(candidates.values()))
    scores = {}
    with counting("fitting each model", progress) as advance:
        for done, (label, model) in enumerate(candidates.items(), 1):
            try:
                with step(f"fitting {label}"):
                    scores[label] = score(model, seed)
                cautions += [f"{label}: {doubt}" for doubt in scores[label].doubts]
            except InputError as error:
                cautions.append(f"{label} was left out: {error}")
            advance(done, len(candidates))
    if not scores:
        raise InputError(f"no model could be fitted. {cautions[-1]}")
    standings = comparison.rank(scores, units)
    maxima = {x.model: goodness(Likelihood(bind(candidates[x.model], life), 1)) for x in standings}
    conclusion = comparison.conclusion(standings)
    return Comparison(life, tuple(standings), conclusion, (*life.warnings, *cautions), seed, maxima)


def _is_fitted(entry: object) -> bool:
    is_pair = isinstance(entry, tuple | list) and len(entry) == 2
    return isinstance(entry, Fit) or (is_pair and hasattr(cast(tuple, entry)[1], "children"))


def _of_fitted(entries: Mapping[str, object], seed: int) -> Comparison:
    from raylife.models.custom.draws import OwnDraws
    from raylife.models.custom.scoring import pointwise

    found, maxima = {}, {}
    for label, entry in entries.items():
        try:
            if isinstance(entry, Fit):
                found[label] = _pointwise(entry, seed)
                maxima[label] = goodness(Likelihood(entry.analysis.model, 1))
            elif _is_fitted(entry):
                found[label] = pointwise(OwnDraws(*cast(tuple, entry)))
                maxima[label] = Goodness(note="the likelihood of a PyMC model is not maximised")
            else:
                raise InputError("give a Fit, or a pair of a pm.Model and its draws")
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    found = comparison.aligned(found)
    units = np.ones(len(next(iter(found.values())).log))
    scores = {k: comparison.scored([x.log], units, x.priors, x.doubts) for k, x in found.items()}
    standings = comparison.rank(scores, units)
    cautions = tuple(f"{label}: {doubt}" for label, x in scores.items() for doubt in x.doubts)
    lives = (x.data for x in entries.values() if isinstance(x, Fit))
    data = next((x for x in lives if isinstance(x, LifeData)), None)
    return Comparison(
        data, tuple(standings), comparison.conclusion(standings), cautions, seed, maxima
    )


def _pointwise(fit: Fit, seed: int) -> comparison.Pointwise:
    """At the fit's own draws, or at new ones if it was exact."""
    model = fit.analysis.model
    analysis = (
        Analysis(model, "mcmc", Sampling(seed, 2000)) if fit.method == "exact" else fit.analysis
    )
    draws = {name: x[0, :, :: -(-x.shape[2] // 2000)] for name, x in analysis.chains.values.items()}
    ((name, terms),) = fit.kind.pointwise(model, draws, None).data_vars.items()
    log = terms.to_numpy().reshape(-1, terms.shape[2]).T
    observed = fit.kind.data_groups(model).get("observed_data")
    values = np.full(len(log), np.nan) if observed is None else observed[name].to_numpy()
    doubts = list(filter(None, [analysis.chains.diagnostics.complaint()]))
    return comparison.Pointwise(log, values, comparison.priors_of(model), doubts)
