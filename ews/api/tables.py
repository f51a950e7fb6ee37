"""The part of a `Monitor` that reads stored results."""

import pandas as pd

from ews.api.opened import Opened
from ews.errors import EwsError
from ews.monitoring.watchlist import groups
from ews.pipeline.queries import results
from ews.pipeline.queries.period import load_period
from ews.pipeline.queries.reported import read_record
from ews.pipeline.queries.system import read_system
from ews.store import connect

_BOARD = (
    *("entity", "name", "state", "total_assets", "severity", "grade", "previous_grade"),
    *("pd_4q", "previous_pd", "z_expc", "model", "status"),
    *("loss_rate", "expected_loss", "run_capital_ratio", "run_capital_estimated"),
    *("comparable_grade", "comparable_pd", "pd_4q_unfloored", "bank_kind", "fit_note"),
)


class Tables(Opened):
    def filings(self, period: str | None = None) -> pd.DataFrame:
        """The filings in force: for each entity and period, the newest version.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, every period.

        Returns
        -------
        DataFrame
            ``entity``, ``period``, ``name``, ``version``, ``available`` (the day from which it
            counts as known) and the items of docs/indicators.md, among others. Amounts are in
            thousands, and flows cover ``flow_months``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.filings("2024Q3")["flow_months"].unique().tolist()  # the year to date
        [9.0]
        """
        return self._table("filings", period)

    def scores(self, period: str | None = None) -> pd.DataFrame:
        """Each filing's PDs, grade and Z-scores: the table of ``ews export scores``.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, every period.

        Returns
        -------
        DataFrame
            ``entity``, ``period``, ``name``; ``pd_1q``, ``pd_4q``, ``pd_8q`` and ``pd_12q``, the
            chances of failing within so many quarters, as fractions; ``grade`` (1 is best);
            ``model``; the Z-scores; ``pd_distress_4q``, ``run_capital_ratio`` and ``expected_loss``
            (thousands), among others. A filing without a PD has a ``reason``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.scores("2024Q4").nlargest(1, "pd_4q")["grade"].tolist()
        [10]
        """
        return self._table("scores", period)

    def alerts(self, period: str | None = None) -> pd.DataFrame:
        """The alerts, a row for each spell at one severity.

        Parameters
        ----------
        period : str, optional
            Only those open in this quarter, such as "2009Q4". By default, all there have been.

        Returns
        -------
        DataFrame
            ``entity``, ``rule``, ``severity``, ``message``, the periods ``opened`` and
            ``resolved``, the days ``opened_on`` and ``resolved_on``, ``resolution`` and
            ``population``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> sorted(set(monitor.alerts("2024Q4")["severity"]))
        ['critical', 'high', 'low', 'medium']
        """
        return self._table("alerts", period)

    def drivers(self, period: str | None = None) -> pd.DataFrame:
        """Why each one-year PD is what it is: the ratios that move it most.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, every period.

        Returns
        -------
        DataFrame
            ``entity``, ``period``, ``feature``, its ``value``, the ``peers``' median, its
            ``contribution`` to the log-odds, and ``population``. A positive contribution raises the
            PD: 0.69 doubles the odds.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> int(monitor.drivers("2024Q4").groupby("entity").size().max())
        5
        """
        return self._table("drivers", period)

    def distress_drivers(self, period: str | None = None) -> pd.DataFrame:
        """The same as `Monitor.drivers`, for the PD of distress in docs/distress.md.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, every period.

        Returns
        -------
        DataFrame
            With the same columns, for the filings whose ``pd_distress_4q`` a model gave.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> int(monitor.distress_drivers("2024Q4").groupby("entity").size().max())
        5
        """
        return self._table("distress_drivers", period)

    def migration(self, period: str | None = None, *, yearly: bool = False) -> pd.DataFrame:
        """How many entities moved from each grade to each other.

        Parameters
        ----------
        period : str, optional
            The quarter in which the moves end, such as "2009Q4". By default, every period.
        yearly : bool, default=False
            Moves over four quarters, not one. Those who file yearly always get these.

        Returns
        -------
        DataFrame
            A row for each ``period``, ``from_grade`` and ``to_grade``, which are text: ``count``,
            its ``share`` of the starting grade with a 95% interval from ``low`` to ``high``, and
            the same by ``assets``. Both ends are graded by the newer model. ``model_count`` has the
            moves that a new model alone made, and ``count_as_given`` those between the grades as
            they were given.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.migration("2024Q4")["to_grade"].unique().tolist()
        ['1', '2', '3', '4', '5', '6', '7', '8', '9', '10', 'unscored', 'exit', 'failed']
        """
        span: results.Span | None = 4 if yearly else None
        return results.migration_by_period(self._workspace, self.population, period, span)

    def watchlist(self, period: str | None = None) -> pd.DataFrame:
        """The report's watchlist, with the most at stake first.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, the newest that is scored.

        Returns
        -------
        DataFrame
            ``entity``, ``name``, ``state``, ``total_assets``, the ``severity`` of its gravest alert
            (1 is low and 4 critical), ``grade``, ``previous_grade``, ``pd_4q``, ``previous_pd`` and
            ``expected_loss``, among others. Amounts are in thousands.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.watchlist()["severity"].head(1).tolist()
        [4]
        """
        return self._group("watchlist", period)

    def did_not_file(self, period: str | None = None) -> pd.DataFrame:
        """Those that missed the filing deadline, and so are not on the watchlist.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, the newest that is scored.

        Returns
        -------
        DataFrame
            With the columns of `Monitor.watchlist`, from each one's last filing.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> set(monitor.did_not_file()["entity"]) & set(monitor.watchlist()["entity"])
        set()
        """
        return self._group("missing", period)

    def system(self, period: str | None = None) -> pd.DataFrame:
        """The population as a whole: a row of sums and shares for each period.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, every period.

        Returns
        -------
        DataFrame
            ``period``, ``entities``, ``total_assets`` and the measures of docs/stake.md, such as
            ``expected_failures``. ``unusual`` names those that are out of their earlier range.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> expected = monitor.system("2024Q4")["expected_failures"].item()
        >>> round(expected / float(monitor.scores("2024Q4")["pd_4q"].sum()), 1)
        1.0
        """
        return read_system(self._workspace, "system", self.population, period)

    def concentrations(self, period: str | None = None) -> pd.DataFrame:
        """Where the risk gathers: by state, by size and by loan mix.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, the newest that is scored.

        Returns
        -------
        DataFrame
            A row for each way of splitting (``by``) and ``group``: ``entities``, ``total_assets``,
            ``expected_failures``, ``expected_loss``, those ``on_alert`` and ``run_failures``, with
            shares. Amounts are in thousands.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.concentrations()["by"].unique().tolist()
        ['state', 'size', 'loan_mix']
        """
        return read_system(self._workspace, "concentrations", self.population, period)

    def loss_rates(self, period: str | None = None) -> pd.DataFrame:
        """What a failure costs, as a share of assets, in each band of size.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, every period.

        Returns
        -------
        DataFrame
            ``period``, the band's ``from_assets`` and ``to_assets`` in thousands, its
            ``loss_rate``, the number of ``failures`` that this was learnt from, and ``population``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.loss_rates("2024Q4")["loss_rate"].tolist()  # the default: no cost is known
        [0.2, 0.2, 0.2, 0.2]
        """
        return read_system(self._workspace, "loss_rates", self.population, period)

    def reported(self, period: str | None = None, *, edition: int | None = None) -> pd.DataFrame:
        """What a period's report said of each entity, beside what is known now.

        It is an error if the period was never reported. See docs/history.md.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, the newest that is scored.
        edition : int, optional
            Which of the period's reports, as `Monitor.mailings` numbers them. By default, the
            first.

        Returns
        -------
        DataFrame
            ``entity`` and ``name``; ``status``, ``pd_4q``, ``grade`` and ``alerts``, each ending in
            ``_then`` and in ``_now``; and whether anything ``changed``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> int(monitor.reported("2024Q4")["changed"].sum())
        0
        """
        record = read_record(self._workspace, self.population, period, edition)
        if record.note:
            raise EwsError(record.note)
        return record.entities

    def mailings(self, period: str | None = None) -> pd.DataFrame:
        """When each edition of a period's report was made, and to whom it went.

        Parameters
        ----------
        period : str, optional
            A quarter such as "2009Q4". By default, the newest that is scored.

        Returns
        -------
        DataFrame
            A row for each ``edition`` and mail: ``made_at``, ``address``, ``status``, ``sent_at``,
            ``subject`` and the mail's ``file``. The last five are empty for an edition without
            mail.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.mailings("2024Q4")["edition"].tolist()
        [1]
        """
        record = read_record(self._workspace, self.population, period)
        return record.editions.drop(columns="kept").merge(record.mails, on="edition", how="left")

    def _table(self, name: str, period: str | None) -> pd.DataFrame:
        return results.read_table(self._workspace, name, self.population, period)

    def _group(self, name: str, period: str | None) -> pd.DataFrame:
        workspace, population = self._workspace, self.population
        with connect(workspace) as db:
            quarter = results.scored_quarter(db, population, period)
            board = load_period(workspace, db, population, quarter).board
        return board.loc[groups(board)[name], list(_BOARD)].reset_index(drop=True)
