"""Gather what is known about one entity: today, in a past period, or on a past day."""

import functools
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ews.errors import EwsError
from ews.monitoring.floor import UNFLOORED
from ews.monitoring.standings import LIVE
from ews.monitoring.watchlist import rank_entities
from ews.periods import to_period
from ews.pipeline.policy import load_rules, load_scale
from ews.pipeline.queries.period import PeriodResults, load_period
from ews.pipeline.queries.results import find_entity, matching_entity, scored_quarter
from ews.pipeline.run_capital import with_run_capital
from ews.reports.entity import Profile
from ews.reports.entries import make_entries
from ews.store import Database, connect, results
from ews.store import entity as stored
from ews.store.alerts import first_scored
from ews.store.market import listed_entities
from ews.store.mergers import events_of
from ews.workspace import Workspace

__all__ = ["locate_entity", "read_profile"]

_TRACKED = ("quarter", "z_expc", "merton_pd", "leland_toft_pd")
_MEDIAN_QUARTERS = 40


def locate_entity(workspace: Workspace, population: str, text: str) -> tuple[str, str]:
    """The population and id of an entity. The others are searched if this one has no match."""
    workspace.population(population)
    with connect(workspace) as db:
        for each in dict.fromkeys([population, *workspace.settings.populations]):
            if text in listed_entities(db, each):
                return each, text
            if (entity := matching_entity(db, each, text)) is not None:
                return each, entity
        return population, find_entity(db, population, text)


def read_profile(
    workspace: Workspace,
    population: str,
    entity: str,
    period: str | None = None,
    known_on: date | None = None,
    load: Callable[[int], PeriodResults] | None = None,
    *,
    for_page: bool = True,
) -> Profile:
    """An entity as a ``period``'s report shows it, or on the filings ``known_on`` a day.

    The two differ once a filing is amended: stored scores follow the amendment. ``load`` gives
    a quarter's results, for a caller that keeps them. Only a page needs the other entities' PDs.
    """
    with connect(workspace) as db:
        profile = _read(workspace, db, population, entity, period, known_on)
        load = load or functools.partial(load_period, workspace, db, population, entity=entity)
        profile = _with_standing(db, profile, load)
        if for_page and len(profile.scored):
            profile = _with_others(db, profile)
    then = profile.filings
    changed = then.loc[~then["in_force"], "quarter"]
    if len(changed) and profile.entry and changed.min() <= profile.entry.row.filed_in:
        return _before_amendments(workspace, profile, int(changed.min()))
    return profile


def read_standing(workspace: Workspace, db: Database, population: str, entity: str) -> Profile:
    """An entity's history and fate as known today, without the detail of its last period."""
    return _read(workspace, db, population, entity, None, None)


def _read(
    workspace: Workspace,
    db: Database,
    population: str,
    entity: str,
    period: str | None,
    known_on: date | None,
) -> Profile:
    def rows(table: str, columns: tuple[str, ...] | None = None) -> pd.DataFrame:
        return stored.rows_of(db, table, population, entity, columns=columns)

    kind, versions = workspace.population(population).kind, stored.versions(db, population, entity)
    daily, history = rows("market_scores"), stored.standings(db, population, entity)
    if versions.empty and daily.empty:
        raise EwsError(f"None of the {population} has the id {entity!r}.")
    periods, day, last = results.periods(db, population), known_on, 10**6
    if period is not None:
        last = scored_quarter(db, population, period)
        day = None if last == periods.index[-1] else periods.at[last, "as_of"].date()

    def by_then(frame: pd.DataFrame, column: str) -> pd.DataFrame:
        return frame if day is None else frame[frame[column].dt.floor("D") <= pd.Timestamp(day)]

    known = by_then(versions, "known_from") if known_on else versions[versions["quarter"] <= last]
    daily = by_then(daily, "as_of")
    if known.empty and daily.empty:
        since = f" Its first filing dates from {versions['known_from'].min():%Y-%m-%d}."
        raise EwsError(f"Nothing was known of {entity} on {day}.{since * bool(len(versions))}")
    has_come = history["filed_in"].isin(known["quarter"]) & (history["quarter"] <= last)
    is_own = history["filed_in"] == history["quarter"]
    history = history[has_come & (is_own | history.index.isin(by_then(history, "as_of").index))]
    repeated = known.loc[known["version"] > 1, "quarter"].unique().tolist()
    amended = stored.versions(db, population, entity, repeated) if repeated else versions[:0]
    spells = by_then(results.alert_spells(db, population, entity=entity), "opened_on")
    later = ~spells.index.isin(by_then(spells, "resolved_on").index)
    spells.loc[later, ["resolved", "resolution"]] = None
    tracked = rows("indicators", _TRACKED).reindex(columns=list(_TRACKED)).set_index("quarter")
    return Profile(
        population=population,
        kind=kind,
        entity=entity,
        notice=workspace.settings.report.notice,
        scale=load_scale(workspace, population, db),
        rules=load_rules(workspace),
        day=day,
        known_on=known_on,
        filings=_in_force(known) if known_on else known[known["in_force"]],
        versions=by_then(amended, "known_from") if known_on else amended,
        history=history.join(tracked, on="filed_in").reset_index(drop=True),
        spells=spells,
        daily=daily,
        actions=by_then(rows("alert_actions"), "acted_at"),
        events=by_then(events_of(db, population, entity), "known_on"),
        ratings=by_then(rows("ratings"), "date"),
        first_scored=tuple(map(to_period, first_scored(db, population))),
    )


def _in_force(versions: pd.DataFrame) -> pd.DataFrame:
    """The newest of these versions of each filing. What the SEC repeats later never counts."""
    repeat = (versions["origin"] == "sec") & versions.duplicated(["quarter", "origin"])
    return versions[~repeat].drop_duplicates("quarter", keep="last")


def _with_standing(db: Database, profile: Profile, load: Callable[[int], PeriodResults]) -> Profile:
    """Add the last period in which the entity was open, in detail."""
    population, entity = profile.population, profile.entity
    live = profile.scored
    if len(live):
        quarter = int(live["quarter"].iloc[-1])
    elif len(profile.daily) and (priced := results.newest_alert_quarter(db, population)):
        quarter = priced
    else:
        return profile
    period = load(quarter)
    board, alerts = period.board, period.alerts[period.alerts["entity"] == entity]
    row = board[board["entity"] == entity]
    if profile.known_on:
        alerts = _alerts_on(db, profile, alerts)
        row = rank_entities(row, alerts, profile.scale.first_risky)
    profile = replace(
        profile,
        entry=replace(period, alerts=alerts).entries(db, row).get(entity),
        notes=period.notes,
    )
    if live.empty:
        return profile
    filed_in = int(live["filed_in"].iloc[-1])
    recent = [int(each) for each in profile.filings["quarter"] if filed_in - 4 <= each <= filed_in]
    findings = stored.rows_of(db, "findings", population, entity, [filed_in])
    return replace(
        profile,
        indicators=stored.rows_of(db, "indicators", population, entity, recent),
        drivers=stored.rows_of(db, "drivers", population, entity, recent[-2:]),
        pds=stored.rows_of(db, "pds", population, entity, recent[-2:]),
        distress_drivers=stored.rows_of(db, "distress_drivers", population, entity, recent[-2:]),
        peers=stored.peers(db, population, filed_in, row["peer_group"].iloc[0]),
        findings=list(findings["message"]),
    )


def _with_others(db: Database, profile: Profile) -> Profile:
    """Add everybody's PDs in its last period, and their medians before that."""
    population, (first, last) = (
        profile.population,
        map(int, profile.scored["quarter"].iloc[[0, -1]]),
    )
    unfloored = "coalesce(pd_4q_unfloored, pd_4q) AS pd"
    board = results.of_everyone(db, population, last, "pds", unfloored)
    # It is not ranked behind those that did not file.
    present = (board["status"] != "missing") | (board["entity"] == profile.entity)
    return replace(
        profile,
        others=board.loc[board["status"].isin(LIVE) & present, "pd"].dropna().to_numpy(),
        medians=stored.median_pds(db, population, max(first, last - _MEDIAN_QUARTERS), last),
    )


def _alerts_on(db: Database, profile: Profile, alerts: pd.DataFrame) -> pd.DataFrame:
    """A period's alerts, with those on prices as they stood on the day, and nobody's actions."""
    readings = stored.rows_of(db, "alert_readings", profile.population, profile.entity)
    priced = (readings["basis"] == "prices") & (readings["as_of"] <= pd.Timestamp(profile.known_on))
    last = readings[priced].sort_values("as_of").drop_duplicates("rule", keep="last")
    alerts = pd.concat([alerts[alerts["basis"] != "prices"], last], ignore_index=True)
    return alerts.assign(action=None).sort_values(["severity", "rule"], ascending=[False, True])


def _before_amendments(workspace: Workspace, profile: Profile, first: int) -> Profile:
    """Score the filings from a quarter on again, in the versions that were known on the day."""
    from ews.pipeline.modelling.rescoring import PDS, Rescorer

    assert profile.entry is not None
    population, entity, history = profile.population, profile.entity, profile.history.copy()
    with connect(workspace) as db:
        whole = stored.versions(db, population, entity, profile.filings["quarter"].tolist())
    filings = whole.merge(profile.filings[["quarter", "version"]])
    live = history.index.isin(profile.scored.index)
    affected = history[live & (history["filed_in"] >= first)]
    wanted = affected[["entity", "filed_in", "model"]].drop_duplicates("filed_in")
    wanted = wanted.rename(columns={"filed_in": "quarter"}).reset_index(drop=True)
    count = workspace.settings.model.drivers
    again = Rescorer(workspace, population).score(wanted, filings, drivers=count)
    redone = again.rows.set_index("quarter")
    columns = [name for name in (*PDS, UNFLOORED, *_TRACKED) if name in redone]
    history.loc[affected.index, columns] = redone.loc[affected["filed_in"], columns].to_numpy()
    grades, before = history["grade"].astype(float), float(affected["previous_grade"].iloc[0])
    for place in affected.index:
        grades[place] = before = profile.scale.grade([history.at[place, UNFLOORED]], [before])[0]
    history = history.assign(grade=grades, previous_grade=grades.shift())
    now = history.assign(previous_pd=history["pd_4q"].shift())[live].iloc[-1]
    renewed = {
        name: now[name] for name in (*PDS, UNFLOORED, "grade", "previous_grade", "previous_pd")
    }
    renewed |= {"comparable_grade": now["previous_grade"], "comparable_pd": now["previous_pd"]}
    renewed |= redone.iloc[-1][["name", "state", "total_assets"]].to_dict()
    row = pd.DataFrame([profile.entry.row._asdict() | renewed | {"severity": 0, "doubtful": None}])

    def renew(table: pd.DataFrame, fresh: pd.DataFrame) -> pd.DataFrame:
        fresh = fresh.loc[fresh["quarter"].isin(table["quarter"])].reindex(columns=table.columns)
        return pd.concat([table[table["quarter"] < first], fresh], ignore_index=True)

    nothing = pd.DataFrame(columns=["entity", "severity", "hidden"]).astype({"hidden": bool})
    medians = profile.drivers.drop_duplicates("feature", keep="last").set_index("feature")["peers"]
    drivers = renew(profile.drivers, again.drivers.assign(peers=np.nan))
    drivers["peers"] = drivers["feature"].map(medians).astype(float)
    own = drivers[drivers["quarter"] == now["filed_in"]]
    entries = make_entries(row, nothing, own, nothing, profile.rules, profile.scale, profile.kind)
    return replace(
        profile,
        entry=entries[entity],
        history=history,
        indicators=renew(profile.indicators, with_run_capital(workspace, population, again.rows)),
        drivers=drivers,
        spells=profile.spells[profile.spells["opened"] < to_period(first)],
        findings=[],
        pds=profile.pds[:0],  # the stored distress PD rests on the amended filings
        distress_drivers=profile.distress_drivers[:0],
        rescored_from=to_period(first),
    )
