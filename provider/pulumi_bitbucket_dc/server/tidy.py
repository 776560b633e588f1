"""Comparing a roster with the server and the state, to edit the roster. Sends only GETs."""

from functools import lru_cache

from ..api.settings import Settings
from ..model.entries import principals_in
from ..model.errors import AccessError
from ..model.names import Kind
from ..model.snapshot import Snapshot
from ..plan.plan import Plan, today
from ..plan.planner import make_plan
from ..plan.request import Matched, Request
from ..roster.editing.drift import Drift
from ..roster.editing.editor import Editor
from ..roster.editing.places import tidy_places
from ..roster.editing.tidying import Tidying, drop_ended, drop_stale_keys, drop_stale_people, follow_renames
from ..roster.loading import LoadedRoster
from ..state.roster import RosterState
from .reader import Reader
from .survey import survey
from .wrong_roster import only_a_part


def expect_own_state(settings: Settings, roster: LoadedRoster, state: RosterState) -> None:
    """On another server the state's ids are strangers', and one file of a folder lacks the others' lines."""
    if part := only_a_part(state.source, roster.path):
        raise AccessError(part)
    if roster.server and roster.server != settings.url:
        raise AccessError(roster.another_server(settings.url))
    if state.url not in (None, settings.url):
        raise AccessError(
            f"This stack was applied to {state.url}, and BITBUCKET_URL is now {settings.url}. Check that and "
            "--stack. If the same server has moved, first run `up` with --server-moved."
        )


def tidy(
    reader: Reader, roster: LoadedRoster, state: RosterState, *, take_drift: bool
) -> tuple[Tidying, Plan]:
    """The edits, made in memory, and the plan of the roster as they leave it."""
    settings, editor = reader.client.settings, Editor(roster)
    tidying = Tidying(editor, roster)
    expect_own_state(settings, roster, state)
    reader.client.whoami()
    day = today()

    @lru_cache(maxsize=1)
    def compare(edited: LoadedRoster) -> tuple[Matched, Plan, Snapshot]:
        """Each kind of edit goes by the roster as the last has left it. Unedited, it is read once."""
        desired = edited.declaration.on(day)
        request = Request(
            desired, state.managed, skips_stale=True, delete_adopted=settings.delete_adopted, day=day
        )
        matched, server = survey(reader, request)
        return matched, make_plan(matched, server), server

    matched, plan, server = compare(editor.roster)
    drop_stale_keys(tidying, matched, server)
    drop_ended(tidying, plan, server)
    tidy_places(tidying, matched, server)
    follow_renames(tidying, *compare(editor.roster))
    matched, plan, _ = compare(editor.roster)
    drop_stale_people(tidying, matched, plan, reader.directory.has)
    if take_drift:
        matched, plan, server = compare(editor.roster)
        _find_the_exempt(reader, server)
        Drift(tidying, matched, plan, server, is_settled=state.is_complete).take()
    return tidying, compare(editor.roster)[1]


def _find_the_exempt(reader: Reader, server: Snapshot) -> None:
    """A survey asks only about the users and groups that a roster names. Any others would look deleted."""
    exempt = {
        it
        for entries in server.other_entries.values()
        for entry in entries.items()
        for it in principals_in(*entry)
    }
    if server.users is not None:
        server.users |= reader.directory.users.find({it.name for it in exempt if it.kind is Kind.USER}) or {}
    if server.groups is not None:
        server.groups |= (
            reader.directory.groups.find({it.name for it in exempt if it.kind is Kind.GROUP}) or {}
        )
