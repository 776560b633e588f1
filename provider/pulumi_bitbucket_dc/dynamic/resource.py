"""The program's side of every resource."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, ClassVar
from urllib.parse import quote

import pulumi
from pulumi import Output, dynamic
from pulumi.dynamic.dynamic import PROVIDER_KEY, serialize_provider
from pulumi.resource import create_urn
from pydantic import ValidationError

from ..model.declaration import Declaration
from ..model.errors import AccessError
from ..model.names import Name
from ..model.scopes import Scope, parse_key, parse_slug
from ..plan.overlaps import Declarations, Owner
from ..state.manifest import dump_manifest
from ..state.owners import DEFINERS, Definer
from ..state.roster import TYPE_PREFIX
from . import program
from .inputs import certain_part, known_output, mentions, plain, tidy
from .properties import CONTEXT, OWNERSHIP, Context, Props, has_unknown
from .provider import Provider


def _unless_odd(name: str) -> str:
    if Name(name).is_odd:
        raise ValueError("only the server can tell what this name stands for")
    return name


# The outputs that other resources use to say whom or what they mean, each with its tidying.
_NAMING: dict[str, Callable[[str], str]] = {
    "name": _unless_odd,
    "user": _unless_odd,
    "group": _unless_odd,
    "key": parse_key,
    "project": parse_key,
    "repository": parse_slug,
}


class DynamicResource(dynamic.Resource):
    """A dynamic resource whose type token is its class name, and whose provider is pickled only once."""

    _provider_class: ClassVar[type[dynamic.ResourceProvider]]
    _token: ClassVar[str]

    def __init_subclass__(
        cls, provider: type[dynamic.ResourceProvider] | None = None, token: str = "", **kwargs: Any
    ) -> None:
        super().__init_subclass__(**kwargs)
        # A user's subclass names no provider, and so keeps its parent's token.
        if provider:
            cls._provider_class, cls._token = provider, TYPE_PREFIX + (token or cls.__name__)

    def __init__(self, name: str, props: Props, opts: pulumi.ResourceOptions | None) -> None:
        # dynamic.Resource pickles for each resource, and each time wraps a method of `pickle` for good.
        pulumi.CustomResource.__init__(
            self, self._token, name, {**props, PROVIDER_KEY: self._pickled()}, opts
        )
        for key, parse in _NAMING.items():
            with suppress(ValueError):
                if isinstance(text := plain(props.get(key)), str) and not has_unknown(text):
                    vars(self)[key] = known_output(self, parse(text))

    @classmethod
    @cache
    def _pickled(cls) -> str:
        # Not at import: a class whose module is still loading would be pickled by value.
        return str(serialize_provider(cls._provider_class()))


def child_name(component: str, name: Name) -> str:
    """Stored state: a component's children must keep these names."""
    return f"{component}/{quote(name.key, safe='@')}"


class Resource(DynamicResource):
    """Adds what only the program can tell: dependencies on names, overlaps and former owners."""

    _provider_class: ClassVar[type[Provider]]
    _protects: ClassVar[bool] = False
    """Later grants in its scope wait for it."""

    def __init__(self, name: str, props: Props, opts: pulumi.ResourceOptions | None) -> None:
        run, props = program.current(), tidy(props)
        known = plain({key: value for key, value in props.items() if key != "password"})
        owner = run.owner(type(self).__name__, name)
        declared = self._record(run, owner, known)
        if has_unknown(known):
            # A coroutine can be awaited only once, and an output any number of times.
            open_ = {key: Output.from_input(props[key]) for key, it in known.items() if has_unknown(it)}
            props |= open_
            run.resolving.append(asyncio.ensure_future(self._record_resolved(run, owner, known, open_)))
        props[CONTEXT] = self._context(run, owner, declared)
        kind = self._token.removeprefix(TYPE_PREFIX)
        if definer := DEFINERS.get(kind):
            naming = Output.all(**{key: props[key] for key in definer.fields})
            props[OWNERSHIP] = Output.secret(naming.apply(lambda it: _ownership(run, definer, it)))
        if earlier := self._prerequisites(run, known, declared):
            opts = pulumi.ResourceOptions.merge(opts, pulumi.ResourceOptions(depends_on=earlier))
        super().__init__(name, props, opts)
        if definer and (named := definer.named_by(_trimmed(certain_part(known)))):
            run.definers.setdefault(named, self)
            run.defined_by_resource[kind, name] = named
        for scope in declared.claims if self._protects else ():
            run.protections[scope.its_project].append((scope, self))

    def _prerequisites(
        self, run: program.Program, known: Props, declared: Declaration
    ) -> list[pulumi.Resource]:
        """The earlier resources that define what this one names, or protect what it gives access to."""
        found = [run.definers[it] for it in (*mentions(known), *declared.places()) if it in run.definers]
        for scope, claim in declared.claims.items() if run.protections and not self._protects else ():
            rules = run.protections.get(scope.its_project, []) if scope.is_place and not claim.create else []
            found += [rule for its, rule in rules if its in scope.lineage or scope in its.lineage]
        return list(dict.fromkeys(found))

    def _record(self, run: program.Program, owner: Owner, known: Props) -> Declaration:
        # Bad input is reported by `check`, where it takes one line instead of a traceback.
        try:
            declared: Declaration = self._provider_class.properties.parse(certain_part(known)).declaration()
        except (ValidationError, AccessError):
            return Declaration()
        run.declarations.record(owner, declared)
        return declared

    async def _record_resolved(
        self, run: program.Program, owner: Owner, known: Props, open_: Mapping[str, Output[Any]]
    ) -> None:
        # An output that fails does so for the resource too, which reports it.
        with suppress(Exception):
            together = Output.all(**open_)
            if await together.is_known():
                self._record(run, owner, known | plain(await together.future()))

    def _reach(self, declarations: Declarations, declared: Declaration) -> list[Scope]:
        """The scopes from which an update of this resource could remove something."""
        return []

    async def _place_id(self, run: program.Program) -> str | None:
        return None

    async def _context(self, run: program.Program, owner: Owner, declared: Declaration) -> str:
        await run.resolved()
        place_id = await self._place_id(run)
        others = run.declarations.claims(self._reach(run.declarations, declared), but=owner)
        others = {scope: claim for scope, claim in others.items() if claim.entries}
        elsewhere = dump_manifest(Declaration(others)) if others else None
        return Context(
            **owner._asdict(),
            overlap=run.declarations.overlap(owner),
            elsewhere=elsewhere,
            place_id=place_id,
        ).model_dump_json()


class BulkResource(Resource):
    """A resource that declares many grants or members."""

    exclusive: Output[bool]
    keep: Output[list[str]]

    def _reach(self, declarations: Declarations, declared: Declaration) -> list[Scope]:
        return list(declared.claims)


class PlaceResource(Resource):
    """A project or a repository."""

    _by_name: ClassVar[bool] = False
    """See `PlaceProperties.by_name`."""

    def __init__(self, name: str, props: Props, opts: pulumi.ResourceOptions | None) -> None:
        self._expected_urn = create_urn(name, self._token, opts.parent if opts else None)
        super().__init__(name, {**props, "by_name": self._by_name or None}, opts)

    async def _place_id(self, run: program.Program) -> str | None:
        return (await run.state).get(await self._expected_urn.future() or "", {}).get("server_id")


async def _ownership(run: program.Program, definer: Definer, names: Props) -> str:
    """Lets a resource that was renamed, moved or replaced take over its own object."""
    owned = await run.owned
    meant = filter(None, map(definer.named_by, (names, _trimmed(names))))
    return next((terms.model_dump_json() for terms in map(owned.of, meant) if terms), "")


def _trimmed(props: Props) -> Props:
    return {key: it.strip() if isinstance(it, str) else it for key, it in props.items()}
