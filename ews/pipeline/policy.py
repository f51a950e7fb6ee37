"""The scale, the rules and the scenarios that a workspace uses."""

from typing import TYPE_CHECKING

from ews.monitoring.floor import BASEL_FLOOR
from ews.monitoring.rules import Rules, read_rules
from ews.monitoring.scale import MasterScale, first_scale, read_scale
from ews.resources import shipped
from ews.store import Database, connect
from ews.store.shown_pds import keeps_first_defaults
from ews.workspace import Workspace

if TYPE_CHECKING:
    from ews.settings.scenarios import Shocks


def own_scale(workspace: Workspace) -> MasterScale | None:
    path = workspace.config / "jobs" / "scale.toml"
    return read_scale(path) if path.exists() else None


def load_scale(
    workspace: Workspace, population: str = "banks", db: Database | None = None
) -> MasterScale:
    """The workspace's own scale, or ours for the population. Pass a connection that is open."""
    if own := own_scale(workspace):
        return own
    if db is None:
        with connect(workspace) as db:
            return load_scale(workspace, population, db)
    is_firm = workspace.population(population).kind == "firm"
    return first_scale() if is_firm or keeps_first_defaults(db) else read_scale()


def load_floor(workspace: Workspace, db: Database) -> float:
    """The least one-year PD that new scores show."""
    if (chosen := workspace.settings.model.pd_floor) is not None:
        return chosen
    return 0.0 if keeps_first_defaults(db) else BASEL_FLOOR


def load_scenarios(workspace: Workspace) -> "dict[str, Shocks]":
    """Ours, then those in the workspace's jobs/scenarios.toml."""
    from ews.settings.scenarios import read_scenarios  # few commands need its schemas

    paths = shipped("jobs") / "scenarios.toml", workspace.config_file("scenarios.toml")
    return read_scenarios(dict.fromkeys(paths))


def load_rules(workspace: Workspace) -> Rules:
    """Our rules, then those in the workspace's jobs/rules/ and jobs/rules.toml."""
    single = workspace.config_file("rules.toml")
    return read_rules([*workspace.config_files("rules"), *([single] if single.exists() else [])])


def default_rules() -> Rules:
    return read_rules(sorted((shipped("jobs") / "rules").glob("*.toml")))
