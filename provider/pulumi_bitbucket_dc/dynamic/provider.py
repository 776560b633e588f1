"""The lifecycle that every kind of resource shares: parsing, checking and comparing."""

from abc import abstractmethod
from typing import ClassVar, Generic, Self, TypeVar

from pulumi import dynamic
from pydantic import ValidationError

from ..api.errors import AuthenticationError, UnavailableError
from ..model.blocks import Block
from ..model.declaration import Declaration
from ..model.errors import AccessError
from ..model.names import Name
from ..plan.overlaps import Owner
from ..state.manifest import load_manifest
from . import session
from .diagnostics import describe, failures, notice, plain_errors, removing, writing
from .properties import CONTEXT, INHERITANCE, Context, Inheritance, Props, has_unknown, is_unknown
from .session import Session


class Fields(Block):
    """The properties of one kind of resource."""

    identity: ClassVar[tuple[str, ...]] = ()
    """The fields whose change means another object, and so a replacement."""
    computed: ClassVar[frozenset[str]] = frozenset()
    """The fields that are outputs only."""

    in_roster: bool | None = None
    """Set on a roster's own resources. The roster's plan makes every removal, so they make none."""
    server: str | None = None
    """Where the ids in this state come from. Elsewhere, they are other people's."""

    @abstractmethod
    def declaration(self) -> Declaration:
        """What the resource says should exist."""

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


F = TypeVar("F", bound=Fields)


class Provider(dynamic.ResourceProvider, Generic[F]):
    """Turns the engine's calls into typed ones. A subclass gives its `fields` and four operations."""

    serialize_as_secret_always = False
    fields: type[F]

    @abstractmethod
    def make(self, run: Session, wanted: F) -> tuple[str, F]:
        """Create the object, and give its id and state."""

    @abstractmethod
    def observe(self, run: Session, state: F) -> F | None:
        """The state as the server has it now, or None when Bitbucket says that the object is gone."""

    @abstractmethod
    def change(self, run: Session, state: F, wanted: F) -> F:
        """Update the object in place."""

    @abstractmethod
    def remove(self, run: Session, state: F) -> None:
        """Delete the object, unless the program still declares it."""

    def foresee(self, run: Session, old: F | None, wanted: F, label: str) -> Props:
        """Raise what is bound to be refused, and give further inputs for the preview to show.

        The engine checks one resource at a time, so the usual case must not cost a request.
        """
        return {}

    def compare(self, run: Session, state: F, wanted: F) -> tuple[bool, list[str]]:
        """Whether anything changes, and which fields force a replacement."""
        return wanted.differs_from(state), wanted.replaced_fields(state)

    def configure(self, req: dynamic.ConfigureRequest) -> None:
        session.begin(req.config.get)

    def check(self, _olds: Props, news: Props) -> dynamic.CheckResult:
        run = session.current()
        run.is_destroying = False
        given = {key: value for key, value in news.items() if key in self.fields.model_fields}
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
        if has_unknown(news) and news.get("exclusive"):
            notice(f"{context.label} is exclusive, but what it removes depends on values not known yet.")
        wanted = self.fields.parse(news)
        wanted.check_complete()
        if has_unknown(news):
            return None
        declared = wanted.declaration()
        if overlap := run.declare(Owner(context.number, context.label), declared) or context.overlap:
            raise AccessError(overlap)
        if context.elsewhere:
            run.expect(load_manifest(context.elsewhere))
        if news.get(INHERITANCE):
            for who in declared.defined():
                run.inheritances[who] = Inheritance.model_validate_json(news[INHERITANCE])
        if run.unreachable:
            return wanted.inputs()
        try:
            old = self.fields.parse(olds) if olds and not has_unknown(olds) else None
            return wanted.inputs() | self.foresee(run, old, wanted, context.label)
        except (AuthenticationError, UnavailableError) as error:
            run.unreachable = error
            raise

    def diff(self, _id: str, _olds: Props, _news: Props) -> dynamic.DiffResult:
        if has_unknown(_news):
            replaces = [
                field
                for field in self.fields.identity
                if Name(str(_news.get(field)).strip()) != Name(str(_olds.get(field)))
            ]
            return dynamic.DiffResult(changes=True, replaces=replaces)
        state, wanted = self.fields.parse(_olds), self.fields.parse(_news)
        changes, replaces = self.compare(session.current(), state, wanted)
        return dynamic.DiffResult(changes=changes or bool(replaces), replaces=replaces)

    def create(self, props: Props) -> dynamic.CreateResult:
        with writing() as run:
            id_, state = self.make(run, self.fields.parse(props))
            return dynamic.CreateResult(id_, state.outputs() | {"server": run.settings.url})

    def read(self, id_: str, props: Props) -> dynamic.ReadResult:
        with plain_errors():
            state = self.observe(session.current(), self.fields.parse(props))
        if state is None:
            return dynamic.ReadResult("", {})
        return dynamic.ReadResult(id_, state.outputs(), state.inputs())

    def update(self, _id: str, _olds: Props, _news: Props) -> dynamic.UpdateResult:
        with writing() as run:
            state = self.change(run, self.fields.parse(_olds), self.fields.parse(_news))
            return dynamic.UpdateResult(state.outputs() | {"server": run.settings.url})

    def delete(self, _id: str, _props: Props) -> None:
        if not (state := self.fields.parse(_props)).in_roster:
            with removing() as run:
                self.remove(run, state)
