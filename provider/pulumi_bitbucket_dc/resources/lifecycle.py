"""The lifecycle that every kind of resource shares: parsing, checking and comparing."""

import sys
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar, Generic, Self, TypeVar

from pulumi import dynamic
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..api.errors import AuthenticationError, UnavailableError
from ..model.blocks import Block
from ..model.declaration import Declaration
from ..model.errors import AccessError
from ..model.fields import reason
from ..model.ledger import Owner
from ..model.manifest import load_manifest
from ..model.names import Name, Principal, printable
from . import session
from .session import Session
from .wire import CONTEXT, INHERITANCE, Context, Inheritance, Props, has_unknown, is_unknown


class Fields(Block):
    """The properties of one kind of resource."""

    identity: ClassVar[tuple[str, ...]] = ()
    """The fields whose change means another object, and so a replacement."""
    computed: ClassVar[frozenset[str]] = frozenset()
    """The fields that are outputs only."""

    @abstractmethod
    def declaration(self) -> Declaration:
        """What the resource says should exist."""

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
        return {key: value for key, value in self.outputs().items() if key not in self.computed}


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
        return dynamic.CheckResult(given, failures(reasons))

    def _checked(self, run: Session, olds: Props, news: Props) -> Props | None:
        _ = run.settings
        context = Context.model_validate_json(news.get(CONTEXT) or "{}")
        if has_unknown(news) and news.get("exclusive"):
            notice(f"{context.label} is exclusive, but what it removes depends on values not known yet.")
        wanted = self.fields.parse(news)
        if has_unknown(news):
            return None
        declared = wanted.declaration()
        if overlap := run.declare(Owner(context.number, context.label), declared) or context.overlap:
            raise AccessError(overlap)
        if context.elsewhere:
            run.expect(load_manifest(context.elsewhere))
        if news.get(INHERITANCE):
            for who in [*map(Principal.user, declared.users), *map(Principal.group, declared.groups)]:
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
        with plain_errors():
            id_, state = self.make(session.current(), self.fields.parse(props))
        return dynamic.CreateResult(id_, state.outputs())

    def read(self, id_: str, props: Props) -> dynamic.ReadResult:
        with plain_errors():
            state = self.observe(session.current(), self.fields.parse(props))
        if state is None:
            return dynamic.ReadResult("", {})
        return dynamic.ReadResult(id_, state.outputs(), state.inputs())

    def update(self, _id: str, _olds: Props, _news: Props) -> dynamic.UpdateResult:
        with plain_errors():
            state = self.change(session.current(), self.fields.parse(_olds), self.fields.parse(_news))
        return dynamic.UpdateResult(state.outputs())

    def delete(self, _id: str, _props: Props) -> None:
        run, state = session.current(), self.fields.parse(_props)
        if not run.settled.covers(state.declaration()):
            with plain_errors():
                self.remove(run, state)


def notice(message: str) -> None:
    """The engine shows a provider's standard error among its diagnostics, with or without --diff."""
    print(printable(message), file=sys.stderr, flush=True)


def failures(reasons: list[str]) -> list[dynamic.CheckFailure]:
    # Naming the property would make the engine print its whole value before the reason.
    return [dynamic.CheckFailure("", printable(text)) for text in reasons]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Let an error out as its message alone, without the causes that led to it."""
    try:
        yield
    except AccessError as error:
        raise AccessError("\n".join(map(printable, str(error).split("\n")))) from None


def describe(error: ErrorDetails) -> str:
    path = ".".join(str(step) for step in error["loc"] if step != "[key]")
    return f"{path}: {reason(error)}" if path else reason(error)
