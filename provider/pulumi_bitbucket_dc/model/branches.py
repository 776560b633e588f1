"""Branch rules: what is forbidden on which branches, and who is exempt."""

import re
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

from .keys import PublicKey
from .names import Kind, Name, Principal, clean_text, suggestion

RULE_TYPES = ("read-only", "no-deletes", "fast-forward-only", "pull-request-only", "no-creates")
HEADS = "refs/heads/"

_MODELS = {
    "model": ("MODEL_BRANCH", ("production", "development")),
    "category": ("MODEL_CATEGORY", ("FEATURE", "BUGFIX", "HOTFIX", "RELEASE")),
}
_NOT_IN_REFS = re.compile(r"[\s~^:?*\[\\]|\.\.|@\{|^/|/$|//")


class Matcher(NamedTuple):
    """Which branches a rule is about, in Bitbucket's terms. Letter case matters, as it does to Git."""

    type: str
    id: str

    @classmethod
    def parse(cls, text: str) -> "Matcher":
        """Read a name, a pattern, `pattern:…`, `model:…`, `category:…` or `any:`."""
        text = clean_text(text, "a branch")
        prefix, colon, rest = text.partition(":")
        if text == "any:":
            return ANY_REF
        if colon and prefix == "pattern" and rest.strip():
            return cls("PATTERN", rest.strip())
        if colon and prefix in _MODELS:
            type_, choices = _MODELS[prefix]
            spellings = {choice.lower(): choice for choice in choices}
            if (choice := spellings.get(rest.strip().lower())) is None:
                raise ValueError(
                    f'"{text}" is not in the branching model. Use one of: {", ".join(spellings)}'
                )
            return cls(type_, choice)
        if "*" in text or "?" in text:
            return cls("PATTERN", text)
        return cls("BRANCH", HEADS + parse_branch(text))

    def __str__(self) -> str:
        """As `parse` reads it, where it can."""
        if self == ANY_REF:
            return "any:"
        if self.type == "BRANCH" and self.id.startswith(HEADS):
            return self.id.removeprefix(HEADS)
        if self.type == "PATTERN":
            return self.id if {"*", "?"} & set(self.id) and ":" not in self.id else f"pattern:{self.id}"
        prefix = next((prefix for prefix, (type_, _) in _MODELS.items() if type_ == self.type), None)
        return f"{prefix}:{self.id.lower()}" if prefix else f"{self.type}:{self.id}"

    @property
    def is_known(self) -> bool:
        try:
            return Matcher.parse(str(self)) == self
        except ValueError:
            return False


ANY_REF = Matcher("ANY_REF", "ANY_REF_MATCHER_ID")


@dataclass(frozen=True, slots=True)
class Rule:
    kind: ClassVar[Kind] = Kind.RULE

    matcher: Matcher
    type: str
    ids: tuple[int, ...] = field(default=(), compare=False)
    """The server's numbers for it."""
    services: tuple[str, ...] = field(default=(), compare=False)
    """The users behind tokens that the server has as exempt. They stay so when the rule is written."""

    @classmethod
    def parse(cls, branch: str, type_: str) -> Self:
        return cls(Matcher.parse(branch), parse_rule_type(type_))

    @property
    def name(self) -> Name:
        return Name(f"{self.matcher} {self.type}")

    @property
    def is_known(self) -> bool:
        """Whether it can be declared. One that cannot is never exported or removed."""
        return self.type in RULE_TYPES and self.matcher.is_known

    def __str__(self) -> str:
        return f'the rule {self.type} for "{self.matcher}"'


@dataclass(frozen=True, slots=True)
class Exemptions:
    """Who a rule does not bind."""

    holders: frozenset[Principal | PublicKey] = frozenset()

    @property
    def principals(self) -> list[Principal]:
        return sorted(it for it in self.holders if isinstance(it, Principal))

    @property
    def keys(self) -> list[PublicKey]:
        return sorted((it for it in self.holders if isinstance(it, PublicKey)), key=lambda key: key.name)

    def by_number(self) -> "Exemptions":
        """With the server's keys as a `BranchRule` names them."""
        return Exemptions(frozenset([*self.principals, *(PublicKey.numbered(it.ids[0]) for it in self.keys)]))

    def names(self, kind: Kind) -> list[str]:
        return [who.name.text for who in self.principals if who.kind is kind]

    @property
    def listed(self) -> str:
        holders: list[Principal | PublicKey] = [*self.principals, *self.keys]
        return ", ".join(f"{it.kind} {it.name}" for it in holders)

    @property
    def short(self) -> str:
        return f"except {self.listed}" if self.holders else "no exemptions"


def parse_branch(text: str) -> str:
    """The name of one branch, without `refs/heads/`."""
    name = clean_text(text, "a branch").removeprefix(HEADS)
    if not name or _NOT_IN_REFS.search(name):
        raise ValueError(f'"{text}" is not a name that Git allows for a branch')
    return name


def parse_rule_type(text: str) -> str:
    if (word := text.strip().lower()) not in RULE_TYPES:
        hint = suggestion(word, RULE_TYPES)
        raise ValueError(f'"{text}" is not a type of branch rule.{hint} Use one of: {", ".join(RULE_TYPES)}.')
    return word
