"""A workspace, for a notebook or a script."""

import getpass
import os
import warnings
from pathlib import Path

import pandas as pd

from ews.api.analyses import Analyses
from ews.api.tables import Tables
from ews.errors import EwsError, EwsWarning
from ews.pipeline.ingest import withdrawal
from ews.pipeline.ingest.files import ingest, what_was_understood
from ews.pipeline.steps.run import backfill, run_and_deliver
from ews.sources.options import ReadOptions
from ews.workspace import Workspace


def open_workspace(
    home: str | Path | None = None, *, population: str | None = None, create: bool = False
) -> "Monitor":
    """Open a workspace: the folder that holds the database, the settings and the reports.

    Parameters
    ----------
    home : str or Path, optional
        The folder. By default, the one that ``EWS_HOME`` names, or else the current one.
    population : str, optional
        Whose results to read, such as "firms". By default banks, or another if only that has
        filings.
    create : bool, default=False
        Make the workspace if there is none, as ``ews init`` does.

    Returns
    -------
    Monitor
        To read its results, and to feed it.

    Examples
    --------
    >>> from ews import open_workspace
    >>> open_workspace("new-workspace", create=True).population
    'banks'
    """
    home = home or os.environ.get("EWS_HOME") or "."
    return Monitor((Workspace.create(home) if create else Workspace.open(home)).home, population)


def _told(decided: withdrawal.Decided) -> str:
    for warning in decided.warnings:
        warnings.warn(warning, EwsWarning, stacklevel=3)
    return f"{decided.name} {decided.message}."


class Monitor(Tables, Analyses):
    """One population of a workspace: its results as DataFrames, and what the commands do.

    It holds the database only during a call, so a notebook can stay open beside the daemon. An
    entity's id is always text.

    Parameters
    ----------
    home : str or Path
        The folder of a workspace that exists. `open_workspace` can also make one.
    population : str, optional
        By default banks, or another if only that has filings.

    Attributes
    ----------
    home : Path
        The folder.
    population : str
        The population in use.

    Examples
    --------
    >>> from ews import Monitor
    >>> Monitor("ews-demo").scores()["period"].max()
    '2024Q4'
    """

    def __init__(self, home: str | Path, population: str | None = None) -> None:
        self.home, self._population = Workspace.open(home).home, population
        if population:
            self._workspace.population(population)

    def __repr__(self) -> str:
        return f"Monitor({str(self.home)!r}, {self.population!r})"

    def ingest(
        self,
        *paths: str | Path,
        mapping: str | Path | None = None,
        insist: bool = False,
        own_slip: bool = False,
    ) -> pd.DataFrame:
        """Store files, as ``ews ingest`` does. Then call `Monitor.run` to score them.

        If any is refused, the others are still stored, and then `EwsError` gives the causes.

        Parameters
        ----------
        *paths : str or Path
            Files and folders, of the kinds in docs/inputs.md.
        mapping : str or Path, optional
            A file that says what the columns mean: see docs/mappings.md.
        insist : bool, default=False
            Store a file although a check held it back.
        own_slip : bool, default=False
            The files correct a slip in your own input, and are no restatement by the filer.

        Returns
        -------
        DataFrame
            A row for each file: ``name``, ``status`` ("stored" or "unchanged"), ``message``,
            ``warnings``, and in ``understood`` how its filings were read. ``attrs["understood"]``
            says that of them all, in a few lines.

        Examples
        --------
        >>> from ews import open_workspace
        >>> from ews.demo import generate_banks
        >>> files = generate_banks(banks=20, years=1).write("filings")
        >>> monitor = open_workspace("my-banks", create=True)
        >>> monitor.ingest(files[0])["message"].item()
        '20 filings of banks for 2024Q1 (20 new, 0 amended)'
        """
        options = ReadOptions(
            mapping=Path(mapping) if mapping else None,
            population=self._population,
            insist=insist,
            own_slip=own_slip,
        )
        outcomes = ingest(self._workspace, map(Path, paths), options)
        if refused := [outcome.message for outcome in outcomes if outcome.status == "refused"]:
            raise EwsError("\n".join(refused))
        frame = pd.DataFrame(map(vars, outcomes), columns=["name", "status", "message", "warnings"])
        frame["understood"] = ["\n".join(what_was_understood([each])) for each in outcomes]
        frame.attrs["understood"] = "\n".join(what_was_understood(outcomes))
        return frame

    def sources(self) -> pd.DataFrame:
        """Every stored file and download, of all populations.

        Returns
        -------
        DataFrame
            ``id``, ``name``, ``loaded_at``, ``status`` and ``message``; and for one that was
            withdrawn, ``who``, ``why`` and ``decided_at``.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> monitor.sources().loc[0, "name"]
        'generated_financials_20130331.csv'
        """
        return withdrawal.list_sources(self._workspace)

    def source_rows(self, source: int | str | Path) -> list[pd.DataFrame]:
        """What was read from a file, even if it has been withdrawn.

        Parameters
        ----------
        source : int, str or Path
            The file's id in `Monitor.sources`, or its name if no other has that name.

        Returns
        -------
        list of DataFrame
            One for each of its tables, under our names for the columns.

        Examples
        --------
        >>> from ews import open_workspace
        >>> monitor = open_workspace("ews-demo")
        >>> (events,) = monitor.source_rows("generated_failures.csv")
        >>> set(events["event"])
        {'failure'}
        """
        return withdrawal.source_rows(self._workspace, str(source))

    def withdraw(self, source: int | str | Path, *, why: str, who: str | None = None) -> str:
        """Take a file back, as if it had never come. Then call `Monitor.run`.

        Nothing is erased: see docs/corrections.md.

        Parameters
        ----------
        source : int, str or Path
            The file's id in `Monitor.sources`, or its name if no other has that name.
        why : str
            The reason, for the record.
        who : str, optional
            Who decided, by default the user who is logged in.

        Returns
        -------
        str
            What changed.

        Examples
        --------
        >>> from ews import open_workspace
        >>> from ews.demo import generate_banks
        >>> files = generate_banks(banks=20, years=1).write("filings")
        >>> monitor = open_workspace("mistaken", create=True)
        >>> stored = monitor.ingest(*files[:2])
        >>> said = monitor.withdraw(files[1].name, why="A draft")
        >>> set(monitor.filings()["period"])
        {'2024Q1'}
        """
        who = who or getpass.getuser()
        return _told(withdrawal.withdraw(self._workspace, str(source), who=who, why=why))

    def put_back(self, source: int | str | Path, *, why: str, who: str | None = None) -> str:
        """Undo a withdrawal. Then call `Monitor.run`.

        Parameters
        ----------
        source : int, str or Path
            The file's id in `Monitor.sources`, or its name if no other has that name.
        why : str
            The reason, for the record.
        who : str, optional
            Who decided, by default the user who is logged in.

        Returns
        -------
        str
            What changed.

        Examples
        --------
        >>> from ews import open_workspace
        >>> from ews.demo import generate_banks
        >>> files = generate_banks(banks=20, years=1).write("filings")
        >>> monitor = open_workspace("restored", create=True)
        >>> stored = monitor.ingest(files[0])
        >>> said = monitor.withdraw(1, why="A draft"), monitor.put_back(1, why="It was final")
        >>> len(monitor.filings())
        20
        """
        who = who or getpass.getuser()
        return _told(withdrawal.put_back(self._workspace, str(source), who=who, why=why))

    def backfill(
        self, first: str, last: str, jobs: int = -1, cluster: str | None = None
    ) -> list[str]:
        """Score, grade and alert past periods, by today's settings and rules. It mails nobody.

        If it is interrupted, the same call goes on after the last year that was stored.

        Parameters
        ----------
        first, last : str
            The first and the last period, such as "2008Q1" and "2012Q4".
        jobs : int, default=-1
            The number of processes that score the years. -1 is one a core, where that is quicker.
        cluster : str, optional
            The address of a Dask scheduler to run on, such as "tcp://scheduler:8786".

        Returns
        -------
        list of str
            The periods that were scored.

        Examples
        --------
        >>> from ews import open_workspace
        >>> from ews.demo import generate_banks
        >>> monitor = open_workspace("past", create=True)
        >>> stored = monitor.ingest(*generate_banks(banks=20, years=1).write("filings")[:2])
        >>> monitor.backfill("2024Q1", "2024Q2")
        ['2024Q1', '2024Q2']
        """
        return backfill(self._workspace, self.population, first, last, jobs=jobs, cluster=cluster)

    def run(self) -> list[Path]:
        """Do all that is pending, as ``ews run`` does: score, grade, alert, report and mail.

        It covers every population. If a mail cannot be sent, the results stay stored and `EwsError`
        says why.

        Returns
        -------
        list of Path
            The reports that it wrote: none if nothing was pending.

        Examples
        --------
        >>> from ews import open_workspace
        >>> from ews.demo import generate_banks
        >>> monitor = open_workspace("first-report", create=True)
        >>> stored = monitor.ingest(generate_banks(banks=20, years=1).write("filings")[0])
        >>> [path.name for path in monitor.run()], monitor.run()
        (['banks-2024Q1.html'], [])
        """
        reports, delivered = run_and_deliver(self._workspace)
        if delivered.problems:
            raise EwsError(" ".join(delivered.problems))
        return [each.path for each in reports]
