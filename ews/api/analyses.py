"""The part of a `Monitor` that tests models and runs scenarios. It stores nothing."""

import functools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ews.api.opened import Opened
from ews.errors import EwsError, EwsWarning
from ews.evaluation.outcomes import find_outcomes
from ews.models.recipe import Recipe
from ews.models.recipes import register
from ews.pipeline.modelling.governance import versions
from ews.pipeline.panel import load_events, load_panel
from ews.pipeline.policy import load_scenarios
from ews.pipeline.queries import results
from ews.settings.scenarios import choose
from ews.store import connect

if TYPE_CHECKING:
    from ews.pipeline.modelling.backtest import Backtest
    from ews.pipeline.modelling.distress_backtest import DistressBacktest
    from ews.reports.scenario import ScenarioResult

_OWN = "own"


class Analyses(Opened):
    def scenarios(self) -> pd.DataFrame:
        """The named scenarios: ours, and those in the workspace's ``jobs/scenarios.toml``.

        Returns
        -------
        DataFrame
            ``name``, ``title``, the ``shocks`` in words, and their ``source``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.scenarios()["name"].tolist()
        ['recession', 'rate_shock', 'run']
        """
        known = load_scenarios(self._workspace).items()
        rows = [(name, each.title, str(each), each.source) for name, each in known]
        return pd.DataFrame(rows, columns=["name", "title", "shocks", "source"])

    def scenario(
        self,
        scenario: str | Mapping[str, Any],
        period: str | None = None,
        *,
        bank: str | int | None = None,
    ) -> "ScenarioResult":
        """Put all banks, or one, through loan losses, a rate shock or a run. Nothing is stored.

        Parameters
        ----------
        scenario : str or dict
            A name, names joined by +, or a dict with the keys in docs/scenarios.md, such as
            ``{"run_percent": 30}``.
        period : str, optional
            A quarter such as "2009Q4". By default, the newest that is scored.
        bank : str or int, optional
            One bank's id, or a part of its name. By default, all banks.

        Returns
        -------
        object
            With five DataFrames. ``table`` has a row for each bank, with figures such as
            ``leverage`` and ``leverage_after``, and amounts in thousands. ``categories`` and
            ``migration`` count banks by capital category and by grade, before and after.
            ``shortfalls`` sums the capital that is lacking, and ``left_out`` lists the banks that
            could not be stressed, with the reason.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> table = monitor.scenario({"loss_percent": {"other": 5}}, bank=900001).table
        >>> lent = monitor.filings("2024Q4").set_index("entity").loc["900001", "loans"]
        >>> print(round(table["credit_loss"].item() / lent, 2))
        0.05
        """
        from ews.pipeline.queries.scenario import run_scenario

        workspace, population, entity = self._workspace, self.population, None
        shocks = choose(load_scenarios(workspace), scenario)
        if bank is not None:
            with connect(workspace) as db:
                entity = results.find_entity(db, population, str(bank))
        return run_scenario(workspace, population, shocks, period, entity)

    def models(self) -> pd.DataFrame:
        """Every fitted model version.

        Returns
        -------
        DataFrame
            ``version``, ``recipe``, ``settings``, the ``year`` that it scores, ``fitted_at``, and
            how many ``scores`` rest on it. It learnt from so many ``reports`` and ``failures``, of
            ``first_period`` to ``last_period``, as known at the ``cutoff``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> sorted(monitor.models().query("year == 2024")["recipe"])
        ['distress_hazard', 'hazard']
        """
        return versions(self._workspace, self.population)

    def panel(self, *, horizon: int = 4, columns: Iterable[str] = ()) -> pd.DataFrame:
        """Every filing with its ratios and its outcome, to fit a model on.

        A filing is left out if its entity had failed by the day it became available.

        Parameters
        ----------
        horizon : int, default=4
            The quarters within which a failure counts.
        columns : iterable of str, optional
            Extra columns, such as ``roa_lag4``, the ROA of four quarters before. An unknown name is
            an error, which suggests the nearest.

        Returns
        -------
        DataFrame
            ``entity``, ``period``, ``available``, the items and indicators of docs/indicators.md,
            ``failed``, and ``known_on``, the day on which the horizon ends. Train only on rows
            whose day has come: until then, ``failed`` may be false only for want of news.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> panel = monitor.panel(horizon=4, columns=["roa_lag4"])
        >>> panel.loc[panel["known_on"] <= "2018-05-30", "period"].max()
        '2017Q1'
        """
        if not (horizon >= 1 and horizon % 1 == 0):
            raise EwsError(f"The horizon is {horizon}. Give a whole number of quarters, from 1.")
        workspace, population = self._workspace, self.population
        asked = [columns] if isinstance(columns, str) else columns
        extras = [name for name in asked if name not in ("failed", "known_on")]
        panel = load_panel(workspace, population, columns=extras)
        outcome = workspace.settings.model.outcome_of(population)
        outcomes = find_outcomes(panel, load_events(workspace, population), outcome)
        known_on = panel["available"] + pd.DateOffset(months=3 * horizon)
        labels = pd.DataFrame({"failed": outcomes.within(horizon), "known_on": known_on})
        return pd.concat([panel, labels], axis=1)[outcomes.at_risk].reset_index(drop=True).copy()

    def backtest(
        self,
        years: range | None = None,
        model: Any = None,
        *,
        features: Sequence[str] = (),
        horizon: int = 4,
        jobs: int = -1,
    ) -> "Backtest":
        """Test a model on past years, each with only what was known before it. Nothing is stored.

        Parameters
        ----------
        years : range, optional
            The years to test, such as ``range(2008, 2013)``. By default, all that can be.
        model : str or estimator, optional
            A name from ``ews models recipes``, or any scikit-learn classifier with
            ``predict_proba``. By default, the models in use.
        features : sequence of str, optional
            For an estimator: the columns of `Monitor.panel` that it reads.
        horizon : int, default=4
            The quarters within which a failure counts, from 1 to 12.
        jobs : int, default=-1
            The number of processes. -1 is one for each core.

        Returns
        -------
        object
            Its DataFrame ``predictions`` has a row for each filing: ``entity``, ``period``,
            ``name``, ``available``, ``pd``, ``model``, the ``reason`` for a missing PD, ``failed``,
            ``failure_date`` and ``known`` (the horizon is over). ``fits`` has a row for each model.
            ``report().write(folder)`` writes the report of ``ews backtest``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> from ews.models import PenalisedLogit
        >>> monitor = open_workspace("ews-demo")
        >>> own, ratios = PenalisedLogit(), ["equity_ratio", "texas_ratio"]
        >>> result = monitor.backtest(range(2023, 2024), own, features=ratios, jobs=1)
        >>> print(result.predictions["period"].min(), result.fits["cutoff"].item())
        2023Q1 2023-05-30
        """
        from sklearn.base import clone

        from ews.pipeline.modelling.backtest import backtest

        workspace, population = self._workspace, self.population
        features = [features] if isinstance(features, str) else list(dict.fromkeys(features))
        if model is not None and not isinstance(model, str):
            if not features:
                raise EwsError("Name the columns that the estimator reads, with features=[...].")
            kind, build = workspace.population(population).kind, functools.partial(clone, model)
            register(Recipe(_OWN, type(model).__name__, kind, build, [*map(str, features)]))
            model = _OWN
        elif features:
            message = "features is ignored: a named model has its own. Pass an estimator with it."
            warnings.warn(message, EwsWarning, stacklevel=2)
        return backtest(workspace, population, years, model=model, horizon=horizon, processes=jobs)

    def backtest_distress(
        self, years: range | None = None, *, jobs: int = -1
    ) -> "DistressBacktest":
        """The same as `Monitor.backtest`, for the PD of distress in docs/distress.md.

        Parameters
        ----------
        years : range, optional
            The years to test, such as ``range(2008, 2013)``. By default, all that can be.
        jobs : int, default=-1
            The number of processes. -1 is one for each core.

        Returns
        -------
        object
            Its ``predictions`` has ``entity``, ``period``, ``pd`` (of distress), ``failure_pd``,
            ``distressed`` (at the filing), ``followed`` (by distress or failure within a year),
            ``known`` (that year is over), ``model`` and ``note``. It also has ``fits`` and
            ``report()``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> found = monitor.backtest_distress(range(2023, 2024), jobs=1).predictions
        >>> sorted(set(found["period"]))
        ['2023Q1', '2023Q2', '2023Q3', '2023Q4']
        """
        from ews.pipeline.modelling.distress_backtest import backtest_distress

        return backtest_distress(self._workspace, self.population, years, processes=jobs)
