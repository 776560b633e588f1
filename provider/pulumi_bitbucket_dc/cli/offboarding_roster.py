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
from ..roster.editing.edits import DropDefinition, DropKeep, drop_mentions, is_kept
from ..roster.editing.notes import Note, place_of, what_goes
from ..roster.loading import LoadedRoster
from ..roster.problems import RosterError
from ..server.job import prepare_release
from ..server.reader import Reader
from ..server.tidy import expect_own_state
from ..state.roster import RosterState
from .run import Run


class Records:
    """A roster and its state, from which a name is to go. Without a run there are none."""

    def __init__(self, run: Run | None) -> None:
        self._run, self._editor = run, None
        self._roster: LoadedRoster | None = None
        self._names: list[Principal] = []
        self._from_keep = False
        self.state = RosterState()
        self.notes: list[Note] = []
        self.remaining: list[Remainder] = []
        if not run:
            return
        try:
            self._roster = run.roster
            self._editor = Editor(run.roster)
        except RosterError as error:
            if not run.path.exists():
                raise
            first = str(error).partition("\n")[0]
            self.remaining.append(
                Remainder(f"The roster is not edited: {first}", "Mend it, and run this again.")
            )
        try:
            self.state = run.state_if_any()
        except AccessError as error:
            self._fail_state(error)
        expect_own_state(run.client.settings, self._roster, self.state)

    @property
    def named(self) -> set[Principal]:
        return self._declared.principals() | self.state.managed.principals()

    @property
    def _declared(self) -> Declaration:
        return self._roster.declaration if self._roster else NOTHING

    def prepare(self, reader: Reader, leaver: Leaver) -> None:
        """Edit the roster in memory."""
        roster, editor, declared = self._roster, self._editor, self._declared
        self._names = names_of(leaver, declared, self.state.managed)
        if not (roster and editor):
            return
        edits = drop_mentions(declared, set(self._names))
        edits += [DropDefinition(who) for who in self._names if who.name in declared.users]
        # `keep` does not tell a user from a group of the same name.
        kept = [
            it
            for it in self._names
            if is_kept(declared, it) and not reader.directory.has(Principal.group(it.name))
        ]
        edits += map(DropKeep, kept)
        left, self._from_keep = editor.make(edits), bool(kept)
        for edit in edits:
            note = Note(*roster.locate(*place_of(edit)), what_goes(edit))
            if edit in left:
                self.remaining.append(Remainder(f"{note} stays: {left[edit]}.", "Take it out by hand."))
            else:
                self.notes.append(note)
        self.notes.sort(key=Note.order)

    def plan(self, leaver: Leaver, *, delete: bool) -> Offboarding:
        known = self.state.managed.renamed(dict.fromkeys(self._names, leaver.who)) if self._names else NOTHING
        return plan_offboarding(leaver, known, delete=delete)

    @property
    def has_work(self) -> bool:
        return bool(self.notes) or not self.state.managed.principals().isdisjoint(self._names)

    def save(self, offboarding: Offboarding, outcome: Outcome) -> None:
        written = set(self._names)
        if self._editor:
            try:
                self._editor.save()
                written &= self._editor.roster.declaration.principals()
            except (AccessError, OSError) as error:
                self.notes = []
                self.remaining.append(
                    Remainder(str(error), "Take the name out of the roster before the next `up`.")
                )
        if not (self._run and self.state.run and self._names):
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
