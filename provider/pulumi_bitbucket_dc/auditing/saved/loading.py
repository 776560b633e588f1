"""Evidence from a JSON audit."""

import json
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from ...model.errors import AccessError
from ...model.levels import Level, parse_level
from ...model.names import Kind, Name, Principal
from ...model.scopes import Scope
from ...model.snapshot import Person, Snapshot
from ...plan.licences import Seats
from ..credentials import Credential, Exemption
from ..effective import Status
from ..evidence import Evidence, Place
from ..findings import Finding, FindingKind
from ..gaps import OF_THE_SERVER, Gap, Part
from ..question import Question
from ..routes import Way
from .migration import upgraded
from .records import FORMAT, Document, GapRow, Version

_CURE = "Give the whole output of `bbaccess audit --format json`, and not a list of changes."


class SavedAuditError(AccessError):
    """A saved audit cannot be read, or cannot answer the question."""


@dataclass(frozen=True, slots=True)
class SavedAudit:
    path: Path
    question: Question
    evidence: Evidence
    lists_places: bool
    """If not, a place that it lacks may be one that its user did not reach."""


def load(path: Path) -> SavedAudit:
    try:
        content = path.read_bytes()
        # A shell on Windows redirects into UTF-16.
        text = content.decode(json.detect_encoding(content))
        if (version := Version.model_validate_json(text).format) > FORMAT:
            raise SavedAuditError(f"{path} is an audit of a later release. Upgrade pulumi-bitbucket-dc.")
        document = Document.model_validate_json(text)
        return _saved(path, document if version == FORMAT else upgraded(document))
    except OSError as error:
        raise SavedAuditError(
            f"Cannot read {path}: {error.strerror}. Save an audit with --format json."
        ) from None
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise SavedAuditError(
            f"{path} is not an audit ({where}{where and ': '}{first['msg']}). {_CURE}"
        ) from None
    except ValueError as error:
        raise SavedAuditError(f"{path} is not an audit ({str(error).rstrip('.')}). {_CURE}") from None


def _saved(path: Path, document: Document) -> SavedAudit:
    asked, seats = document.question, document.seats
    question = Question(
        _name(asked.user),
        _scope(asked.scope),
        asked.dormant_days,
        False,
        _name(asked.group),
        asked.people_only,
    )
    gaps = {_gap(it): it.cause for it in document.not_seen}
    statuses = {Name(it.user): it.status for it in document.access}
    statuses |= {Name(it.user): it.status for it in document.users}
    statuses |= {Name(it.user): it.status for it in document.inactive}
    if question.user:
        statuses.setdefault(question.user, Status.UNSEEN)
    server = _snapshot(document, statuses)
    server.unseen.update(filter(None, (gap.unseen_scope for gap in gaps)))
    licences_seen = Status.UNSEEN not in statuses.values() and Gap(Part.LICENCES) not in gaps
    evidence = Evidence(
        document.server,
        document.caller,
        document.taken,
        server,
        _places(document),
        {name for name, it in statuses.items() if it is Status.LICENSED} if licences_seen else None,
        seats=Seats(seats.used, seats.limit) if seats else None,
        deleted={name for name, it in statuses.items() if it is Status.DELETED},
        credentials=[
            Credential(
                it.kind, it.label, _name(it.owner), _scope(it.scope), it.level, it.last_used, it.expires
            )
            for it in document.credentials
        ],
        exemptions=[
            Exemption(Scope.of(it.scope), it.branch, it.rule, it.kind, Name(it.name))
            for it in document.exemptions
        ],
        gaps=gaps,
        findings=[
            Finding(it.kind, it.message, it.cure, it.user, it.group, it.scope)
            for it in document.findings
            if it.kind is not FindingKind.NOT_SEEN
        ],
        admin_defaults_seen=document.format == FORMAT,
    )
    return SavedAudit(path, question, evidence, lists_places=document.format == FORMAT or not question.user)


def _snapshot(document: Document, statuses: dict[Name, Status]) -> Snapshot:
    people = {name: Person.named(name) for name in statuses}
    for row in document.users:
        name = Name(row.user)
        people[name] = Person(row.id or 0, name, "", row.display_name, last_sign_in=row.last_sign_in)
    absent = {name for name, it in statuses.items() if it in (Status.INACTIVE, Status.DELETED)}
    server = Snapshot(
        users={name: it for name, it in people.items() if name not in absent},
        inactive={name: people[name] for name in absent if statuses[name] is Status.INACTIVE},
    )

    def hold(scope: Scope, who: Principal, level: str) -> None:
        lists = server.lingering if who.kind is Kind.USER and who.name in absent else server.entries
        lists.setdefault(scope, {})[who] = parse_level(level, scope.kind)

    for grant in document.grants:
        if grant.kind not in (Way.OWNER, Way.PUBLIC):
            hold(Scope.of(grant.scope), Principal(Kind(grant.kind), Name(grant.name or "")), grant.level)
    for members in document.members:
        group = Scope.group(members.group)
        server.entries.setdefault(group, {})
        for user in members.users:
            hold(group, Principal.user(user), Level.MEMBER)
    for it in document.inactive:
        for scope, level in it.grants.items():
            hold(Scope.of(scope), Principal.user(it.user), level)
        for group_name in it.groups:
            hold(Scope.group(group_name), Principal.user(it.user), Level.MEMBER)
    return server


def _places(document: Document) -> dict[Scope, Place]:
    archived = {Scope.of(it.scope): it.archived for it in document.scopes}
    ids = {Scope.of(it.scope): it.id or 0 for it in document.scopes}
    public = {Scope.of(it.scope) for it in document.grants if it.kind is Way.PUBLIC}
    owners = {Scope.of(it.scope): _name(it.name) for it in document.grants if it.kind is Way.OWNER}
    named = {it.scope for it in document.access} | {it.scope for it in document.grants}
    named.update(scope for it in document.inactive for scope in it.grants)
    named.update(it.scope for it in document.not_seen if it.scope and it.scope != document.question.scope)
    scopes = {it for scope in [*archived, *map(Scope.of, named)] for it in scope.lineage if it.is_place}
    return {
        scope: Place(scope in public, archived.get(scope, False), owners.get(scope), ids.get(scope, 0))
        for scope in sorted(scopes, key=Scope.order)
    }


def _gap(row: GapRow) -> Gap:
    gap = Gap(row.part, Scope.group(row.group) if row.group else _scope(row.scope), _name(row.user))
    if not (gap.scope or gap.user or gap.part in OF_THE_SERVER):
        raise ValueError(f"it does not say whose {gap.noun} were not seen")
    return gap


def _scope(text: str | None) -> Scope | None:
    return Scope.of(text) if text else None


def _name(text: str | None) -> Name | None:
    return Name(text) if text else None
