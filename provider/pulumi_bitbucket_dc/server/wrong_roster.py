"""Telling when a run was given another roster than its stack's, or only a part of it."""

import os
from collections.abc import Set
from pathlib import Path
from typing import NamedTuple

from ..model.declaration import Declaration
from ..model.names import listing
from ..model.scopes import GLOBAL
from ..plan.guards import count_removals, how_to_allow
from ..plan.plan import Action, Plan
from ..roster.folder import MAIN_FILES
from ..roster.loading import LoadedRoster, source_name
from ..state.roster import RosterState

_OWN_STACK = "Each roster needs a --stack of its own."
_STRANGE = f"This roster has nothing in common with what the stack manages. {_OWN_STACK}"


class Verdict(NamedTuple):
    source: str
    """What the state is to remember the roster by."""
    refusals: list[str]
    warnings: list[str]


def check_source(roster: LoadedRoster, state: RosterState, plan: Plan, allowed: int) -> Verdict:
    earlier = {*_subjects(state.managed), *_subjects(plan.before)}
    declared = _subjects(roster.declaration)
    is_strange = bool(earlier and declared and earlier.isdisjoint(declared))
    # A folder is often a checkout, whose name is whatever its maker chose.
    is_same_folder = _is_folder(state.source) and _is_folder(roster.name) and not is_strange
    source = state.source if state.source and is_same_folder else roster.name
    refusals, warnings = [], [] if is_same_folder else other_roster(state.source, roster.path)
    removals = count_removals(plan)
    if is_strange:
        warnings.insert(0, _STRANGE)
    if roster.is_blank and not plan.is_empty:
        refusals.append(
            f"{roster.path} has no roster in it. To manage nothing, give it a roster.yaml that holds {{}}."
            if _is_folder(roster.name)
            else f"{roster.path} is empty, as a failed export leaves it. To manage nothing, write {{}} in it."
        )
    elif roster.blank_files and removals:
        warnings.append(f"Nothing is written in {listing(roster.blank_files)}. If that is meant, write {{}}.")
    if part := only_a_part(state.source, roster.path):
        if (lost := removals + _count_releases(plan)) > allowed:
            refusals.append(f"Refusing to drop what other files declare. {part} {how_to_allow(lost)}")
    elif is_strange and state.source != source and removals > allowed:
        refusals.append(
            f"Refusing to remove what {state.source} declared. {_STRANGE} {how_to_allow(removals)}"
        )
    return Verdict(source, refusals, warnings)


def other_roster(source: str | None, path: Path) -> list[str]:
    """A file may grow into a folder."""
    name = source_name(path)
    if source in (None, name) or (_is_folder(name) and not _is_folder(source)):
        return []
    return [
        only_a_part(source, path) or f"This stack was last applied from {source}, not {name}. {_OWN_STACK}"
    ]


def only_a_part(source: str | None, path: Path) -> str | None:
    """A file at the top of a folder finds the folder's state beside it. Any path finds shared state."""
    if not _is_folder(source) or source == source_name(path):
        return None
    above = (folder / name for folder in path.resolve().parents for name in MAIN_FILES)
    if path.is_file() or (path.is_dir() and any(map(os.path.isfile, above))):
        return (
            f"This stack was last applied from the folder {source}, not from {path} alone. Give the folder."
        )
    return None


def _is_folder(source: str | None) -> bool:
    return (source or "").endswith("/")


def _count_releases(plan: Plan) -> int:
    return len(plan.principals(Action.RELEASE)) + sum(it.action is Action.RELEASE for it in plan.places)


def _subjects(declared: Declaration) -> Set[object]:
    return {*declared.defined(), *declared.claims, *declared.claim(GLOBAL).entries} - {GLOBAL}
