"""From a declaration back to the roster's form: tidy, sorted and stable."""

import re
from typing import Any

import yaml

from ..model.declaration import NO_CLAIM, Claim, Declaration
from ..model.names import EVERYONE, Kind, Name
from ..model.scopes import GLOBAL, Scope, ScopeKind

Document = dict[str, Any]


def to_document(declared: Declaration) -> Document:
    users = {
        name.text: _tidy(
            display_name=it.display_name, email=it.email, previously=it.previously and it.previously.text
        )
        for name, it in sorted(declared.users.items())
    }
    groups = {}
    for name in sorted(declared.groups):
        block = members_block(declared.claim(Scope.group(name)))
        groups[name.text] = block if block.keys() - {"members"} else block.get("members", [])
    sections = {"users": users, "groups": groups, "global": grants_block(declared.claim(GLOBAL))}
    return _tidy(**sections, projects=project_blocks(declared))


def members_block(claim: Claim) -> Document:
    members = [who.name.text for who in sorted(claim.levels)]
    return _tidy(members=members, exclusive=claim.exclusive, keep=_texts(claim.keep))


def grants_block(claim: Claim, project: Claim = NO_CLAIM) -> Document:
    """`project` has the settings that a repository inherits, which are not written again."""
    block: Document = {} if claim.exclusive == project.exclusive else {"exclusive": claim.exclusive}
    block |= _tidy(keep=_texts(claim.keep - project.keep))
    if EVERYONE in claim.levels:
        block["default"] = default.short if (default := claim.levels[EVERYONE]) else "none"
    for who, level in sorted(claim.levels.items()):
        if level and who.kind is not Kind.DEFAULT:
            block.setdefault(f"{who.kind}s", {})[who.name.text] = level.short
    return block


def project_blocks(declared: Declaration) -> dict[str, Document]:
    blocks: dict[str, Document] = {}
    for scope in sorted(declared.claims, key=Scope.order):
        if scope.kind is ScopeKind.PROJECT:
            blocks[scope.name.text] = grants_block(declared.claims[scope])
        elif scope.kind is ScopeKind.REPOSITORY:
            repos = blocks.setdefault(scope.name.text, {}).setdefault("repos", {})
            repos[scope.slug] = grants_block(declared.claims[scope], declared.claim(scope.lineage[1]))
    return blocks


def _tidy(**entries: Any) -> Document:
    return {key: value for key, value in entries.items() if value}


def _texts(names: frozenset[Name]) -> list[str]:
    return [name.text for name in sorted(names)]


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Also quotes what other YAML readers would take for a number or a boolean, such as 1e3 and y."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^(?:[-+]?[0-9.][0-9._eEo+-]*|[yYnN])$"), list("-+0123456789.yYnN")
)


def to_yaml(document: Document) -> str:
    sections = (
        yaml.dump({key: value}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=2**16)
        for key, value in document.items()
    )
    return "\n".join(sections) or "{}\n"
