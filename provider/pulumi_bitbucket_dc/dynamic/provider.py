"""From the engine's calls to a resource's four operations, with the checking and comparing that all share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pulumi import dynamic
from pydantic import ValidationError

from ..api.errors import AuthenticationError, UnavailableError
from ..model.blocks import Block
from ..model.declaration import NOTHING, Declaration
from ..model.errors import AccessError
from ..model.names import Name
from ..model.scopes import Scope
from ..plan.accounts import odd_name
from ..plan.overlaps import Owner
from ..server.survey import respelled
from ..state.manifest import load_manifest
from ..state.migrations import is_record_only
from ..state.owners import Ownership
from . import session
from .diagnostics import describe, failures, notice, plain_errors, removing, writing
from .properties import CONTEXT, OWNERSHIP, Context, Props, has_unknown, is_unknown
from .session import Session


class Properties(Block):
    """The inputs or the state of one kind of resource, and its four operations."""

    identity: ClassVar[tuple[str, ...]] = ()
    """The fields whose change means another object, and so a replacement."""
    computed: ClassVar[frozenset[str]] = frozenset()
    """The fields that are outputs only."""

    server: str | None = None
    """Where the ids in this state come from. Elsewhere, they are other people's."""

    @abstractmethod
    def declaration(self) -> Declaration:
        """What the resource says should exist."""

    @abstractmethod
    def create(self, run: Session) -> tuple[str, Self]:
        """Make the object, and give its id and state."""

    @abstractmethod
    def read(self, run: Session) -> Self | None:
        """This state as the server has it now, or None when Bitbucket says that the object is gone."""

    @abstractmethod
    def update(self, run: Session, state: Self) -> Self:
        """Change the object in place, and give its new state."""

    @abstractmethod
    def delete(self, run: Session) -> None:
        """Remove the object, unless the program still declares it."""

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        """Raise what is bound to be refused, and give further inputs for the preview to show.

        The engine checks one resource at a time, so the usual case must not cost a request.
        """
        return {}

    def diff(self, run: Session, state: Self) -> tuple[bool, list[str]]:
        """Whether anything changes, and which fields force a replacement."""
        return self.differs_from(state), self.replaced_fields(state)

    def check_complete(self) -> None:
        """Refuse new inputs that lack something. State may lack it, as the server can."""

    def differs_from(self, state: Self) -> bool:
        return self.declaration() != state.declaration()

    def replaced_fields(self, state: Self) -> list[str]:
        return [it for it in self.identity if Name(getattr(self, it) or "") != Name(getattr(state, it) or "")]

    @classmethod
    def parse(cls, props: Props) -> Self:
        return cls.model_validate({key: value for key, value in props.items() if key in cls.model_fields})

    def outputs(self) -> Props:
        return self.model_dump(exclude_none=True)

    def inputs(self) -> Props:
        return {key: value for key, value in self.outputs().items() if key not in {"server", *self.computed}}


class SessionProvider(dynamic.ResourceProvider):
    """It is pickled into the state, and so keeps all that it learns in the process's session."""

    serialize_as_secret_always = False

    def configure(self, req: dynamic.ConfigureRequest) -> None:
        session.begin(req.config.get)


class Provider(SessionProvider):
    properties: ClassVar[type[Properties]]

    def check(self, _olds: Props, news: Props) -> dynamic.CheckResult:
        run = session.current()
        run.is_destroying, run.checked_unknown = False, has_unknown(news)
        given = {key: value for key, value in news.items() if key in self.properties.model_fields}
        try:
            return dynamic.CheckResult(self._checked(run, _olds, news) or given, [])
        except ValidationError as invalid:
            # A value that the preview does not know yet fails every check, and is checked during `up`.
            reasons = [describe(error) for error in invalid.errors() if not is_unknown(error["input"])]
        except AccessError as error:
            reasons = str(error).split("\n")
        run.has_failed |= bool(reasons)
        return dynamic.CheckResult(given, failures(reasons))

    def _checked(self, run: Session, olds: Props, news: Props) -> Props | None:
        _ = run.settings
        context = Context.model_validate_json(news.get(CONTEXT) or "{}")
        is_open = has_unknown(news)
        if is_open and news.get("exclusive"):
            notice(f"{context.label} is exclusive, but what it removes depends on values not known yet.")
        desired = self.properties.parse(news)
        desired.check_complete()
        if is_open:
            return None
        old = self.properties.parse(olds) if olds and not has_unknown(olds) else None
        declared = desired.declaration()
        if any(who.name.is_odd for who in declared.principals()):
            desired = self.properties.parse(
                _respelled(run, news, declared, old.declaration() if old else NOTHING)
            )
            declared = desired.declaration()
        if overlap := run.declare(Owner(context.number, context.label), declared) or context.overlap:
            raise AccessError(overlap)
        if context.elsewhere:
            run.expect(load_manifest(context.elsewhere))
        for named in declared.definitions():
            if news.get(OWNERSHIP):
                run.owned[named] = Ownership.model_validate_json(news[OWNERSHIP])
            if isinstance(named, Scope) and context.place_id:
                run.kept_places.add((named.kind, context.place_id))
        if run.unreachable:
            return desired.inputs()
        try:
            return desired.inputs() | desired.preview(run, old, context.label)
        except (AuthenticationError, UnavailableError) as error:
            run.unreachable = error
            raise

    def diff(self, _id: str, _olds: Props, _news: Props) -> dynamic.DiffResult:
        if has_unknown(_news):
            return dynamic.DiffResult(changes=True, replaces=self._likely_replaced(_olds, _news))
        changes, replaces = self.properties.parse(_news).diff(session.current(), self.properties.parse(_olds))
        return dynamic.DiffResult(changes=changes or bool(replaces), replaces=replaces)

    def _likely_replaced(self, olds: Props, news: Props) -> list[str]:
        """Before a `delete_before_replace`, the engine puts this question to each dependent, unchecked.

        One that answered with a replacement would be deleted at once, although the program declares it.
        """
        if not session.current().checked_unknown:
            return []
        if unknown := [field for field in self.properties.identity if is_unknown(news.get(field))]:
            return unknown
        assumed = {key: olds.get(key) if has_unknown(value) else value for key, value in news.items()}
        try:
            return self.properties.parse(assumed).replaced_fields(self.properties.parse(olds))
        except ValidationError:
            return [field for field in self.properties.identity if news.get(field) != olds.get(field)]

    def create(self, props: Props) -> dynamic.CreateResult:
        with writing() as run:
            id_, state = self.properties.parse(props).create(run)
            return dynamic.CreateResult(id_, state.outputs() | {"server": run.settings.url})

    def read(self, id_: str, props: Props) -> dynamic.ReadResult:
        if is_record_only(props):
            return dynamic.ReadResult(id_, props)
        with plain_errors():
            state = self.properties.parse(props).read(session.current())
        if state is None:
            return dynamic.ReadResult("", {})
        return dynamic.ReadResult(id_, state.outputs(), state.inputs())

    def update(self, _id: str, _olds: Props, _news: Props) -> dynamic.UpdateResult:
        with writing() as run:
            state = self.properties.parse(_news).update(run, self.properties.parse(_olds))
            return dynamic.UpdateResult(state.outputs() | {"server": run.settings.url})

    def delete(self, _id: str, _props: Props) -> None:
        if not is_record_only(_props):
            with removing() as run:
                self.properties.parse(_props).delete(run)


def _respelled(run: Session, props: Props, declared: Declaration, old: Declaration) -> Props:
    """An odd name stands if the server has it. Else outer spaces are dropped, and the rest is refused."""
    trimmed = respelled(run.reader, declared, old)
    for who in {trimmed.get(it, it) for it in declared.principals() - old.principals()}:
        if who.name.is_odd and not run.reader.directory.has(who):
            raise AccessError(odd_name(who.name))
    texts = {before.name.text: after.name.text for before, after in trimmed.items()}

    def respell(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {respell(key): it if key == "password" else respell(it) for key, it in value.items()}
        if isinstance(value, list):
            return [respell(it) for it in value]
        return texts.get(value, value) if isinstance(value, str) else value

    return dict(respell(props))
