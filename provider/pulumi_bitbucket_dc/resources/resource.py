"""The program's side of every resource."""

from contextlib import suppress
from functools import cache
from typing import Any, ClassVar

import pulumi
from pulumi import dynamic
from pulumi.dynamic.dynamic import PROVIDER_KEY, serialize_provider
from pydantic import ValidationError

from ..model.declaration import Declaration
from ..model.ledger import Ledger, Owner
from ..model.manifest import dump_manifest
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope
from ..roster.memory import TYPE_PREFIX
from . import program
from .lifecycle import Provider
from .wire import CONTEXT, INHERITANCE, Context, Inheritance, Props, has_unknown


class DynamicResource(dynamic.Resource):
    """A dynamic resource whose type token is its class name, and whose provider is pickled only once."""

    _provider_class: ClassVar[type[dynamic.ResourceProvider]]
    _token: ClassVar[str]

    def __init_subclass__(cls, provider: type[dynamic.ResourceProvider] | None = None, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # A user's subclass names no provider, and so keeps its parent's token.
        if provider:
            cls._provider_class, cls._token = provider, TYPE_PREFIX + cls.__name__

    def __init__(self, name: str, props: Props, opts: pulumi.ResourceOptions | None) -> None:
        # dynamic.Resource pickles for each resource, and each time wraps a method of `pickle` for good.
        props = {**props, PROVIDER_KEY: self._pickled()}
        pulumi.CustomResource.__init__(self, self._token, name, props, opts)

    @classmethod
    @cache
    def _pickled(cls) -> str:
        # Not at import: a class whose module is still loading would be pickled by value.
        return str(serialize_provider(cls._provider_class()))


class PartOfRoster:
    """Marks a component whose children are planned by it, and need no context of their own."""

    owner: Owner


class Resource(DynamicResource):
    """Adds what only the program can tell: dependencies on names, overlaps and former owners."""

    _provider_class: ClassVar[type[Provider[Any]]]
    _defines: ClassVar[Kind | None] = None
    """Set where the `name` property defines a user or a group."""

    def __init__(self, name: str, props: Props, opts: pulumi.ResourceOptions | None) -> None:
        run = program.current()
        known = program.plain({key: value for key, value in props.items() if key != "password"})
        text = known.get("name")
        defined = Principal(self._defines, Name(text.strip())) if self._defines and _is_text(text) else None
        roster = opts.parent if opts and isinstance(opts.parent, PartOfRoster) else None
        if roster:
            props[CONTEXT] = Context(**roster.owner._asdict()).model_dump_json()
        else:
            owner, declared = run.owner(type(self).__name__, name), self._declaration(known)
            run.ledger.record(owner, declared)
            props[CONTEXT] = self._context(run, owner, declared)
            if defined:
                props[INHERITANCE] = pulumi.Output.secret(_inheritance(run, defined))
            if named := {run.definers[who] for who in program.mentions(known) if who in run.definers}:
                opts = pulumi.ResourceOptions.merge(opts, pulumi.ResourceOptions(depends_on=list(named)))
        super().__init__(name, props, opts)
        if defined:
            run.definers.setdefault(defined, self)
            run.defined_by_resource[defined.kind, name] = defined.name
            vars(self)["name"] = program.known_output(self, defined.name.text)

    def _declaration(self, known: Props) -> Declaration:
        # Bad input is reported by `check`, where it takes one line instead of a traceback.
        with suppress(ValidationError):
            if not has_unknown(known):
                declared: Declaration = self._provider_class.fields.parse(known).declaration()
                return declared
        return Declaration()

    def _reach(self, ledger: Ledger, declared: Declaration) -> list[Scope]:
        """The scopes from which an update of this resource could remove something."""
        return []

    async def _context(self, run: program.Program, owner: Owner, declared: Declaration) -> str:
        others = run.ledger.claims(self._reach(run.ledger, declared), but=owner)
        others = {scope: claim for scope, claim in others.items() if claim.levels}
        elsewhere = dump_manifest(Declaration(others)) if others else None
        return Context(
            **owner._asdict(), overlap=run.ledger.overlap(owner), elsewhere=elsewhere
        ).model_dump_json()


class BulkResource(Resource):
    """A resource that declares many grants or members."""

    exclusive: pulumi.Output[bool]
    keep: pulumi.Output[list[str]]

    def _reach(self, ledger: Ledger, declared: Declaration) -> list[Scope]:
        return list(declared.claims)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and not has_unknown(value)


async def _inheritance(run: program.Program, who: Principal) -> str:
    """Lets a resource that was renamed, moved or replaced take over its own user or group."""
    outputs = (await run.holders).get(who)
    return Inheritance.model_validate(outputs).model_dump_json() if outputs else ""
