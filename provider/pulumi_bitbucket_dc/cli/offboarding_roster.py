"""Taking a leaver's name out of a roster and its state."""

from dataclasses import replace

from ..model.declaration import NOTHING, Declaration
from ..model.errors import AccessError
from ..model.names import Principal
from ..plan.forgetting import forget, names_of
from ..plan.offboarding import Leaver, Offboarding, Remainder, plan_offboarding
from ..plan.outcome import Outcome
from ..plan.plan import Plan
from ..roster.editing.editor import Editor
from ..roster.editing.edits import DropDefinition, drop_keeps, drop_mentions
from ..roster.editing.notes import Note, place_of, what_goes
from ..roster.loading import read_roster
from ..server.job import prepare_release
from ..server.reader import Reader
from ..server.tidy import expect_own_state
from ..state.roster import RosterState
from .run import Run

_NO_STATE = (
    'The stack "{}" has no state, so only the files are edited. Check --stack: a stack that created the '
    "account deletes it at its next `up`."
)


class RosterCleanup:
    """A roster and its state, from which a name is to go. Without a run there is nothing to do."""

    def __init__(self, run: Run | None) -> None:
        self._run = run
        self._editor: Editor | None = None
        self._names: list[Principal] = []
        self._from_keep = False
        self._may_be_named = False
        self.state = RosterState()
        self.notes: list[Note] = []
        self.warnings: list[str] = []
        self.remaining: list[Remainder] = []
        if not run:
            return
        # An error elsewhere in the roster must not leave the name in it.
        roster = read_roster(run.path) if run.path.exists() else run.roster
        self._editor = Editor(roster)
        self.warnings += [f"The roster has an error: {it.at(run.path)}" for it in roster.flaws[:1]]
        try:
            self.state = run.state_if_any()
        except AccessError as error:
            self._fail_state(error)
        else:
            self.warnings += [] if self.state.run else [_NO_STATE.format(run.stack)]
        expect_own_state(run.client.settings, roster, self.state)

    @property
    def named(self) -> set[Principal]:
        return self._declared.principals() | self.state.managed.principals()

    @property
    def _declared(self) -> Declaration:
        return self._editor.roster.declaration if self._editor else NOTHING

    def prepare(self, reader: Reader, leaver: Leaver) -> None:
        """Edit the roster in memory."""
        if not (editor := self._editor):
            return
        roster, declared = editor.roster, self._declared
        self._names = names_of(leaver, declared, self.state.managed)
        edits = drop_mentions(declared, set(self._names))
        edits += [DropDefinition(who) for who in self._names if who.name in declared.users]
        kept = drop_keeps(declared, self._names, reader.directory.has)
        left, self._from_keep = editor.make([*edits, *kept]), bool(kept)
        for edit in [*edits, *kept]:
            note = Note(*roster.locate(*place_of(edit, declared)), what_goes(edit))
            if edit in left:
                self.remaining.append(Remainder(f"{note} stays: {left[edit]}.", "Take it out by hand."))
            else:
                self.notes.append(note)
        self.notes.sort(key=Note.order)
        flaws = editor.roster.flaws
        if flaws and (not roster.is_complete or any(editor.has_text(it.name) for it in self._names)):
            self._may_be_named = True
            what = f"The name may be left where the roster has an error: {flaws[0].at(roster.path)}"
            self.remaining.append(Remainder(what, "Mend that, and run this again."))

    def plan(self, leaver: Leaver, *, delete: bool) -> Offboarding:
        known = self.state.managed.renamed(dict.fromkeys(self._names, leaver.who)) if self._names else NOTHING
        return plan_offboarding(leaver, known, delete=delete)

    @property
    def has_work(self) -> bool:
        return bool(self.notes) or not self.state.managed.principals().isdisjoint(self._names)

    def save(self, offboarding: Offboarding, outcome: Outcome) -> None:
        if not (self._run and self._editor):
            return
        written = set(self._names)
        try:
            self._editor.save()
            written &= written if self._may_be_named else self._declared.principals()
        except (AccessError, OSError) as error:
            self.notes = []
            self.remaining.append(
                Remainder(str(error), "Take the name out of the roster before the next `up`.")
            )
        if not (self.state.run and self._names):
            return
        managed = self.state.managed
        after = forget(
            managed, self._names, offboarding, outcome, still_written=written, from_keep=self._from_keep
        )
        if after != managed:
            try:
                self._run.apply(
                    replace(prepare_release(self.state, ()), plan=Plan(before=managed, after=after))
                )
            except (AccessError, OSError) as error:
                self._fail_state(error)

    def _fail_state(self, error: Exception) -> None:
        cure = "Run this again before the next `up`, which would delete an account that the roster created."
        self.remaining.append(Remainder(f"The state is not updated: {error}", cure))
