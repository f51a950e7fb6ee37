"""The pages: each reads what was asked for, and fills its template."""

from collections.abc import Callable
from datetime import date
from typing import cast, get_args

import pandas as pd
from flask import Response, request

from ews.errors import EwsError
from ews.indicators.stress import SHOCKS, Scenario
from ews.monitoring.rules import title_of
from ews.periods import to_period
from ews.pipeline.queries.entity import read_profile
from ews.pipeline.queries.largest import largest_panel
from ews.pipeline.queries.period_lists import make_lists
from ews.pipeline.queries.period_report import make_movement
from ews.pipeline.queries.period_summary import summarise
from ews.pipeline.queries.reported import in_a_line, read_record
from ews.pipeline.queries.system import make_system
from ews.reports.glossary import glossary
from ews.reports.report import Lists
from ews.reports.what_if import Order, changes
from ews.store import results
from ews.web.scenario import scenario_page
from ews.web.selection import LISTS, ORDERS, SIZES, Selection, choice, page_of
from ews.web.visit import Visit

_LIST_ROWS = 40
_ELSEWHERE = 10


def _watchlist(visit: Visit) -> Response:
    period = visit.results
    selection = Selection.read(request.args, len(period.scale.grades))
    page = page_of(selection.of(period.board, period.alerts), request.args)
    elsewhere = pd.DataFrame()
    if selection.q and page.number == 1 and page.total < _ELSEWHERE:
        found = results.find_entities(visit.db, visit.population, selection.q)
        elsewhere = found[~found["entity"].isin(page.rows["entity"])].head(_ELSEWHERE)
    rules = {name: title_of(period.rules, name) for name in period.alerts["rule"].unique()}
    return visit.show(
        "watchlist",
        report=visit.remember(("summary", visit.quarter), lambda: summarise(visit.db, period)),
        panel=visit.remember(("largest", visit.quarter), lambda: largest_panel(visit.db, period)),
        selection=selection,
        page=page,
        entries=list(period.entries(visit.db, page.rows).values()),
        elsewhere=list(elsewhere.itertuples()),
        lists=LISTS,
        orders={name: order[0] for name, order in ORDERS.items()},
        grades=[(each, each) for each in range(1, len(period.scale.grades) + 1)],
        sizes=[(each, each) for each in SIZES],
        states=[(each, each) for each in sorted(period.board["state"].dropna().unique())],
        rules=dict(sorted(rules.items(), key=lambda rule: rule[1])),
    )


def _lists(visit: Visit) -> Lists:
    key = "lists", visit.quarter
    return visit.remember(key, lambda: make_lists(visit.db, visit.results, _LIST_ROWS))


def _changes(visit: Visit) -> Response:
    return visit.show("changes", report=_lists(visit))


def _migration(visit: Visit) -> Response:
    key = "movement", visit.quarter
    movement = visit.remember(key, lambda: make_movement(visit.db, visit.results))
    return visit.show("migration", report=movement)


def _system(visit: Visit) -> Response:
    db, period = visit.db, visit.results
    return visit.show(
        "system",
        period=period,
        heading=f"{visit.population.replace('_', ' ').capitalize()}, {to_period(visit.quarter)}",
        as_of=min(period.as_of, date.today()),
        system=visit.remember(("system", visit.quarter), lambda: make_system(db, period)),
    )


def _moves(visit: Visit) -> Response:
    span, period = int(choice(request.args, "span", ("1", "4"), "1")), visit.results
    start, end = request.args.get("start", ""), request.args.get("end", "")
    moves = results.moves(visit.db, visit.population, visit.quarter, visit.quarter, span)
    moves = moves[(moves["from_grade"] == start) & (moves["to_grade"] == end)]
    page = page_of(moves.sort_values("total_assets", ascending=False), request.args)
    listed = period.board[period.board["entity"].isin(page.rows["entity"])]
    entries = period.entries(visit.db, listed[listed["grade"].notna()])
    return visit.show(
        "moves",
        page=page,
        entries=[entries[each] for each in page.rows["entity"] if each in entries],
        start=start,
        end=end,
        since=to_period(visit.quarter - span),
        period=to_period(visit.quarter),
    )


def _reported(visit: Visit) -> Response:
    asked = request.args.get("edition", "")
    edition = int(asked) if asked.isdecimal() and len(asked) < 9 else None
    record = read_record(visit.workspace, visit.population, visit.chosen, edition)
    rows = record.entities
    if len(rows) and (text := request.args.get("q", "").strip().lower()):
        names = rows["name"].astype("str").fillna("").str.lower()
        rows = rows[(rows["entity"].str.lower() == text) | names.str.contains(text, regex=False)]
    page = page_of(rows, request.args)
    return visit.show("reported", record=record, page=page, in_a_line=in_a_line)


def _health(visit: Visit) -> Response:
    from ews.pipeline.modelling.model_watch import watch_model
    from ews.pipeline.queries.model_health import read_health

    workspace, population, period = visit.workspace, visit.population, to_period(visit.quarter)
    report, health = _lists(visit), read_health(workspace, population, visit.quarter)
    watch = visit.wait_for(("watch", period), lambda: watch_model(workspace, population, period))
    return visit.show("health", report=report, health=health, watch=watch)


def _entity(visit: Visit) -> Response:
    text = request.args.get("as_of", "").strip()
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise EwsError(f"{text[:40]!r} is not a date. Write it like 2008-06-30.") from None
    asked = visit.population, request.args.get("id", ""), None if day else visit.chosen, day
    if day is None:
        return visit.show("entity", profile=read_profile(visit.workspace, *asked, visit.load))
    # A filing that has since been amended must be scored again.
    profile = visit.wait_for(("entity", *asked), lambda: read_profile(visit.workspace, *asked))
    return visit.show("entity" if profile else "waiting", profile=profile)


def _what_if(visit: Visit) -> Response:
    from ews.pipeline.modelling.rescoring import Rescorer
    from ews.pipeline.queries.what_if import what_if

    workspace, population, entity = (
        visit.workspace,
        visit.population,
        request.args.get("id") or None,
    )
    scenario = Scenario.parse(**{name: request.args.get(name) for name in SHOCKS})
    order = cast(Order, choice(request.args, "sort", get_args(Order), "pd"))
    result = page = None
    if scenario.shocks:
        rescorer = visit.remember("rescorer", lambda: Rescorer(workspace, population))
        asked = scenario, visit.chosen, entity
        result = visit.wait_for(asked, lambda: what_if(workspace, population, *asked, rescorer))
    if result:
        page = page_of(result.ranked(order), request.args)
    return visit.show(
        "what_if", entity=entity, result=result, page=page, order=order, changes=changes
    )


def _glossary(visit: Visit) -> Response:
    return visit.show("glossary", glossary=glossary())


PAGES: dict[str, Callable[[Visit], Response]] = {
    "": _watchlist,
    "changes": _changes,
    "migration": _migration,
    "moves": _moves,
    "system": _system,
    "reported": _reported,
    "health": _health,
    "entity": _entity,
    "what-if": _what_if,
    "scenario": scenario_page,
    "glossary": _glossary,
}
