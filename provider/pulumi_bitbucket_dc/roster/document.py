"""From a declaration back to the roster's form: tidy, sorted and stable."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any

import yaml

from ..model.branches import Exemptions, Rule
from ..model.declaration import NO_CLAIM, Claim, Declaration
from ..model.entries import DETAILS, Subject
from ..model.keys import PublicKey
from ..model.levels import Level
from ..model.names import EVERYONE, MAX_LENGTH, Kind, Name, declarable
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .problems import PRIVATE_KEY

Document = dict[str, Any]
KeyNames = Mapping[PublicKey, str]

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_RESOLVER = yaml.resolver.Resolver()
# Other readers of YAML take more for a number or a boolean than PyYAML does, such as 1e3 and y.
_NO_TEXT_ELSEWHERE = re.compile(r"[-+]?[0-9.][0-9._eEo+-]*|[yYnN]")


def to_document(declared: Declaration, server: str | None = None) -> Document:
    users = {
        name.text: _tidy(
            display_name=it.display_name, email=it.email, previously=it.previously and it.previously.text
        )
        for name, it in sorted(declared.users.items(), key=lambda user: user[0].key)
    }
    groups = {}
    for name in sorted(declared.groups):
        block = _members_block(declared.claim(Scope.group(name)))
        groups[name.text] = block if block.keys() - {"members"} else block.get("members", [])
    keys = _key_names(declared)
    sections = {"users": users, "groups": groups, "global": grants_block(declared.claim(GLOBAL))}
    return _tidy(
        server=server,
        keys={name: key.text for key, name in keys.items()},
        **sections,
        projects=project_blocks(declared, keys),
    )


def _members_block(claim: Claim) -> Document:
    members = [_dated("name", who.name.text, claim, who) for who in sorted(claim.levels, key=_by_name)]
    return _tidy(members=members, exclusive=claim.exclusive, keep=_texts(claim.keep))


def grants_block(claim: Claim, project: Claim = NO_CLAIM) -> Document:
    """`project` has the settings that a repository inherits, which are not written again."""
    block: Document = {} if claim.exclusive == project.exclusive else {"exclusive": claim.exclusive}
    block |= _tidy(keep=_texts(claim.keep - project.keep))
    levels = claim.levels
    if EVERYONE in levels:
        block["default"] = _dated("level", it.short if (it := levels[EVERYONE]) else "none", claim, EVERYONE)
    for who in sorted(levels, key=lambda who: (who.kind, who.name.key)):
        if (level := levels[who]) and who.kind is not Kind.DEFAULT:
            block.setdefault(f"{who.kind}s", {})[who.name.text] = _dated("level", level.short, claim, who)
    return block


def project_blocks(declared: Declaration, keys: KeyNames | None = None) -> dict[str, Document]:
    """Without `keys`, only what the resources for grants take."""
    blocks: dict[str, Document] = {}
    for scope in sorted((it for it in declared.claims if it.is_place), key=_by_place):
        claim, project = declared.claims[scope], declared.claim(scope.its_project) if scope.slug else NO_CLAIM
        block = grants_block(claim, project)
        if scope.is_wildcard and claim.exclusive:
            block = {"exclusive": True} | block
        if keys is not None:
            block = _details(claim) | block | _keys(claim, keys) | _branches(claim, keys)
        if scope.kind is ScopeKind.PROJECT:
            blocks[scope.name.text] = block
        else:
            blocks.setdefault(scope.name.text, {}).setdefault("repos", {})[scope.slug] = block
    return blocks


def _details(claim: Claim) -> Document:
    given = {detail.field: claim.entries[detail] for detail in DETAILS if detail in claim.entries}
    return _tidy(create=claim.create) | given


def _keys(claim: Claim, names: KeyNames) -> Document:
    held = {
        names[key]: _dated("level", level.short, claim, key)
        for key, level in claim.entries.items()
        if isinstance(key, PublicKey) and isinstance(level, Level)
    }
    return {"keys": dict(sorted(held.items()))} if held or Kind.KEY in claim.lists else {}


def _branches(claim: Claim, names: KeyNames) -> Document:
    branches: dict[str, Document] = {}
    for rule, exempt in claim.entries.items():
        if isinstance(rule, Rule) and isinstance(exempt, Exemptions):
            branches.setdefault(str(rule.matcher), {})[rule.type] = _tidy(
                users=exempt.names(Kind.USER),
                groups=exempt.names(Kind.GROUP),
                keys=sorted(names[key] for key in exempt.keys),
            )
    written = {
        branch: dict(sorted(rules.items())) if any(rules.values()) else sorted(rules)
        for branch, rules in sorted(branches.items())
    }
    return {"branches": written} if written or Kind.RULE in claim.lists else {}


def _key_names(declared: Declaration) -> KeyNames:
    """A key is named by its label, though a server lets labels be missing or the same."""
    keys: list[PublicKey] = []
    for _, subject, value in declared.facts():
        if isinstance(subject, PublicKey):
            keys.append(subject)
        elif isinstance(value, Exemptions):
            keys += value.keys
    names: dict[PublicKey, str] = {}
    taken: set[Name] = set()
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(2))
    for key in dict.fromkeys(sorted(keys, key=lambda it: (it.label, it.fingerprint))):
        label = (not PRIVATE_KEY.search(key.label) and declarable(key.label)) or "key"
        numbered = (f"{label[: MAX_LENGTH - 8]}-{number}" for number in numbers[label])
        names[key] = (
            label if Name(label) not in taken else next(it for it in numbered if Name(it) not in taken)
        )
        taken.add(Name(names[key]))
    return names


def _dated(field: str, text: str, claim: Claim, subject: Subject) -> str | Document:
    last = claim.until.get(subject) if claim.until else None
    return {field: text, "until": last.isoformat()} if last else text


def _tidy(**entries: Any) -> Document:
    return {key: value for key, value in entries.items() if value}


def _texts(names: frozenset[Name]) -> list[str]:
    return [name.text for name in sorted(names)]


def _by_name(subject: Subject) -> str:
    return subject.name.key


def _by_place(scope: Scope) -> tuple[str, bool, str]:
    return scope.name.key, scope.is_wildcard, scope.slug


def to_yaml(document: Document) -> str:
    return "\n".join(_emit(_events({key: value})) for key, value in document.items()) or "{}\n"


def scalar(text: str) -> str:
    """The text as a key, a value or an item, in a block or between brackets."""
    start = yaml.SequenceStartEvent(None, None, True, flow_style=True)
    return _emit([start, _scalar_event(text), yaml.SequenceEndEvent()]).rstrip()[1:-1]


def _emit(content: Iterable[yaml.Event]) -> str:
    """Straight from events, which is several times as fast as `yaml.dump`."""
    events = [yaml.StreamStartEvent(), yaml.DocumentStartEvent(), *content]
    events += [yaml.DocumentEndEvent(), yaml.StreamEndEvent()]
    return str(yaml.emit(events, Dumper=_DUMPER, allow_unicode=True, width=2**16))


def _events(value: Any) -> Iterator[yaml.Event]:
    if isinstance(value, dict):
        yield yaml.MappingStartEvent(None, None, True)
        for key, item in value.items():
            yield _scalar_event(key)
            yield from _events(item)
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(None, None, True)
        for item in value:
            yield from _events(item)
        yield yaml.SequenceEndEvent()
    else:
        yield _scalar_event(value)


def _scalar_event(value: str | bool) -> yaml.ScalarEvent:
    if isinstance(value, bool):
        return yaml.ScalarEvent(None, None, (True, True), str(value).lower())
    tag = _RESOLVER.resolve(yaml.ScalarNode, value, (True, False))  # type: ignore[no-untyped-call]
    may_be_plain = tag == _RESOLVER.DEFAULT_SCALAR_TAG and not _NO_TEXT_ELSEWHERE.fullmatch(value)
    return yaml.ScalarEvent(
        None, None, (may_be_plain, True), value, style=None if value.isprintable() else '"'
    )
