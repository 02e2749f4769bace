"""The new questions that can be put to a fit, and their answers as tables and datasets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from raylife.fits.table import Table, to_dataset
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.claims import Claims
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.question import Question, Subject
from raylife.inference.core.results import Result, Statistic
from raylife.inference.core.specs import Several, as_list, is_list
from raylife.inference.questions import asking
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.request import Request
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import (
    PolicySpec,
    PredictionSpec,
    QuantitySpec,
)
from raylife.inference.specification import Conditions, Specification

if TYPE_CHECKING:  # an exact fit need not wait for these
    import xarray as xr


class Answering:
    """The part of a fit that needs nothing from the kind of its model."""

    analysis: Analysis
    request: Request
    claimant: Claims

    @property
    def model(self) -> Specification:
        """The model, with a prior on every free parameter."""
        return self.analysis.spec

    @property
    def method(self) -> str:
        """The routes that were run: ``"both"``, ``"exact"`` or ``"mcmc"``."""
        return self.analysis.method

    def table(
        self,
        of: Several[QuantitySpec] = None,
        losses: Several[LossSpec] = None,
        predict: Several[PredictionSpec] = None,
        level: float = 0.95,
        at: Several[float] = None,
        given: Several[Conditions] = None,
    ) -> Table:
        """Estimates, risks and intervals, and any predictions, as rows.

        Parameters
        ----------
        of : str, Quantity, function or list, optional
            A parameter's name, a spec such as ``"life(p=0.1)"``, or a function that takes
            parameters by name. By default, the parameters and the usual life figures.
        losses : str, Loss, function or list
            A spec such as ``"linex(c=1)"``, or a function of the decision and the truth.
        predict : str, Prediction or list, optional
            What to predict, such as ``"next"`` or ``"failures(within=100)"``.
        level : float
            The probability of each interval and one-sided bound.
        at : float or list, optional
            Values at which to give a prediction's density (or probability) and exceedance.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        Table
            Each number by both routes, with its verdict.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> table = fit.table("mean-life", losses="entropy")
        >>> round(table.row(statistic="estimate").exact, 1)
        72.4
        """
        request = self._request(
            Request(given=given, of=of, losses=losses, predict=predict, level=level, at=at)
        )
        return Table(self.analysis.table(request))

    def estimates(
        self,
        losses: Several[LossSpec] = "squared",
        of: Several[QuantitySpec] = None,
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """The Bayes estimate and the posterior risk under each loss.

        Parameters
        ----------
        losses : str, Loss, function or list
            A spec such as ``"linex(c=1)"``, or a function of the decision and the truth.
        of : str, Quantity, function or list, optional
            A parameter's name, a spec such as ``"life(p=0.1)"``, or a function that takes
            parameters by name. By default, the parameters and the usual life figures.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        xarray.Dataset
            ``exact``, ``mcmc``, ``mcse``, ``route``, ``error``, ``verdict`` and ``note``, by
            quantity, loss and statistic (``estimate`` and ``risk``).

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> found = fit.estimates("absolute", of="life(p=0.1)")
        >>> round(found["exact"].sel(statistic="estimate").item(), 1)
        26.7
        """
        asked = self._request(Request(losses=losses)).loss_questions(self._subjects(of, given))
        return self._dataset(asked, given, quantity=of, loss=losses, statistic=None)

    def intervals(
        self,
        of: Several[QuantitySpec] = None,
        level: float = 0.95,
        kind: str = "equal-tailed",
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """Credible intervals, with the median.

        Parameters
        ----------
        of : str, Quantity, function or list, optional
            A parameter's name, a spec such as ``"life(p=0.1)"``, or a function that takes
            parameters by name. By default, the parameters and the usual life figures.
        level : float
            The probability of the interval.
        kind : {"equal-tailed", "hpd"}
            ``"hpd"`` is the highest-density interval.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        xarray.Dataset
            ``exact``, ``mcmc``, ``mcse``, ``route``, ``error``, ``verdict`` and ``note``, by
            quantity and statistic (the lower end, the median and the upper end).

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> fit.intervals("shape")["exact"].values.round(2).tolist()
        [1.42, 2.01, 2.68]
        """
        ask = asking.interval_kind(kind)
        asked = [q for x in self._subjects(of, given) for q in x.put(ask(x.target, level))]
        return self._dataset(asked, given, quantity=of, statistic=None)

    def predict(
        self,
        spec: Several[PredictionSpec] = "next",
        level: float = 0.95,
        at: Several[float] = None,
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """The distribution of something not yet observed.

        Parameters
        ----------
        spec : str, Prediction or list
            What to predict, such as ``"next"`` or ``"failures(within=100)"``.
        level : float
            The probability of each interval and one-sided bound.
        at : float or list, optional
            Values at which to give a prediction's density (or probability) and exceedance.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        xarray.Dataset
            ``exact``, ``mcmc``, ``mcse``, ``route``, ``error``, ``verdict`` and ``note``, by
            prediction and statistic: the mean, variance, median, interval and one-sided bounds.
            With ``at``, the density (or probability) and exceedance at those values instead. A
            ``forecast`` has the end of each period along ``at``.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("rayleigh", "example:ball-bearings", method="exact")
        >>> first = fit.predict("order(n=10, k=1)")
        >>> round(first["exact"].sel(statistic="median").item(), 1)
        21.5
        """
        request = self._request(Request(given=given, of=(), predict=spec, level=level, at=at))
        asked = request.questions(self.analysis.model, self.analysis.stream, grid=True)
        if at is None:
            periods = {"at": None} if any(q.at is not None for q in asked) else {}
            return self._dataset(asked, given, quantity=spec, statistic=None, **periods)
        return self._dataset(
            [q for q in asked if q.at is not None], given, quantity=spec, statistic=None, at=at
        )

    def require(self, requirement: Several[str], given: Several[Conditions] = None) -> "xr.Dataset":
        """The probability that a requirement is met, and the confidence that may be claimed.

        Parameters
        ----------
        requirement : str or list
            A quantity, ``>=`` or ``<=``, and a number.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        xarray.Dataset
            By requirement: its posterior probability as ``exact``, ``mcmc``, ``mcse``, ``route``,
            ``error``, ``verdict`` and ``note``; its ``confidence``, which is NaN where there is
            none; and whether that has ``shown`` it at the fit's level.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> round(fit.require("reliability(t=20) >= 0.9")["exact"].item(), 2)
        0.86
        """
        request = self._request(Request(of=(), given=given, require=requirement))
        asked = request.conclusions(self.model, grid=True)
        found = self._dataset(asked, given, quantity=requirement)
        rows = self.claimant.rows(request.claims(self.model, grid=True), len(asked))
        claimed = self._arranged(rows, given, quantity=requirement)
        confidence = claimed["exact"].fillna(claimed["mcmc"])
        level = self.request.level
        marks = [replace(x, exact=float(Requirement.is_shown(x, level))) for x in rows]
        shown = self._arranged(marks, given, quantity=requirement)["exact"] == 1
        return found.assign(confidence=confidence, shown=shown)

    def decide(
        self, decision: Several[PolicySpec], given: Several[Conditions] = None
    ) -> "xr.Dataset":
        """The decision with the least expected cost.

        Parameters
        ----------
        decision : str or list
            ``"replace(planned=, failure=)"``, with the cost of each kind of replacement.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        xarray.Dataset
            ``exact``, ``mcmc``, ``mcse``, ``route``, ``error``, ``verdict`` and ``note``, by
            statistic: the best age (``estimate``), its cost per unit of time (``risk``), and the
            ``saving`` as a share of the cost of running to failure. If it is best never to replace,
            the age is undefined and its note says so.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("rayleigh", "example:ball-bearings", method="exact")
        >>> best = fit.decide("replace(planned=1, failure=10)")
        >>> round(best["exact"].sel(statistic="estimate").item(), 1)
        27.3
        """
        asked = self._request(Request(given=given, decide=decision)).conclusions(self.model)
        return self._dataset(asked, given, quantity=decision, statistic=None)

    def curve(
        self,
        kind: str,
        times: Iterable[float],
        level: float = 0.95,
        segment: int | None = None,
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """Reliability or hazard over a grid of ages.

        Parameters
        ----------
        kind : {"reliability", "hazard"}
            The curve.
        times : list of float
            The ages.
        level : float
            The probability of the band at each age.
        segment : {1, 2}, optional
            Before or after a change point.
        given : str, dict or list, optional
            The conditions of the life figures, such as ``{"temp_C": 10}``. By default, the fit's
            own.

        Returns
        -------
        xarray.Dataset
            ``exact``, ``mcmc``, ``mcse``, ``route``, ``error``, ``verdict`` and ``note``, by
            ``time`` and statistic: the mean, median and band.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> curve = fit.curve("reliability", [20, 50, 100])
        >>> curve["exact"].sel(statistic="median").values.round(2).tolist()
        [0.94, 0.69, 0.23]
        """
        if kind not in (kinds := ("reliability", "hazard")):
            raise unknown("curve", kind, kinds)
        asked, grid = [], list(map(float, as_list(times)))
        for t in filter(None, grid):
            spec = f"{kind}(t={t!r}{f', segment={segment}' if segment else ''})"
            for x in self._subjects(spec, given):
                mean = asking.loss_questions(x.target, "squared")[0]
                band = asking.interval_questions(x.target, level)
                both = x.put([replace(mean, statistic=Statistic.MEAN), *band])
                asked += [replace(q, quantity=kind, at=t) for q in both]
        curve = self._dataset(asked, given, at=None, statistic=None).rename(at="time")
        if 0 not in grid:
            return curve
        value, verdict = (1.0, "unchecked") if kind == "reliability" else (np.nan, "undefined")
        at_zero = {
            "exact": np.nan if self.method == "mcmc" else value,
            "mcmc": np.nan if self.method == "exact" else value,
            "mcse": np.nan if self.method == "exact" else 0 * value,
            "error": np.nan,
            "route": "",
            "verdict": verdict,
        }
        at_zero["note"] = "at age 0, reliability is 1 by definition and the hazard has no value"
        words = {name: curve[name].astype(object) for name in ("route", "verdict", "note")}
        return curve.assign(words).reindex(time=grid, fill_value=at_zero)

    def _request(self, asked: Request) -> Request:
        """Under the fit's own conditions, unless others are given."""
        own = self.request
        return replace(asked, given=asked.given or own.given, usual=own.usual, maximum=own.maximum)

    def _subjects(self, of: Several[QuantitySpec], given: Several[Conditions]) -> list[Subject]:
        return self._request(Request(given=given, of=of)).subjects(self.model, grid=True)

    def _dataset(
        self, asked: list[Question], given: Several[Conditions], **specs: object
    ) -> "xr.Dataset":
        if not asked:
            raise InputError("nothing was asked; give at least one quantity, loss or time")
        return self._arranged(self.analysis.ask_all(asked), given, **specs)

    def _arranged(
        self, rows: Sequence[Result], given: Several[Conditions], **specs: object
    ) -> "xr.Dataset":
        if given := given or self.request.given:
            specs = {"given": "one" if isinstance(given, Mapping) else given} | specs
        single = [dim for dim, spec in specs.items() if spec is not None and not is_list(spec)]
        return to_dataset(rows, list(specs)).squeeze(single)
