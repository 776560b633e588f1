"""Team templates, and what a team amounts to."""

from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from ..model.blocks import Block
from ..model.fields import GlobalLevelText, KeyText, NameText, ProjectLevelText, RepoLevelText, SlugText
from ..model.levels import Level
from ..model.names import Name, Principal, clean_text, suggestion
from ..model.scopes import GLOBAL, Scope

_PLACEHOLDER = "{team}"


def _only_team_placeholder(pattern: str) -> str:
    if {"{", "}"} & set(pattern.replace(_PLACEHOLDER, "")):
        raise ValueError(f'"{pattern}" has a placeholder other than {_PLACEHOLDER}')
    return pattern


class Role(Block):
    """A group that each team gets, and its grants."""

    group: Annotated[NameText, AfterValidator(_only_team_placeholder)] = Field(
        description="The group's name, in which {team} stands for the team's."
    )
    global_: GlobalLevelText | None = Field(default=None, alias="global")
    project: ProjectLevelText | None = None
    repos: RepoLevelText | None = Field(default=None, description="The level on the team's repositories.")


Template = dict[NameText, Role]

BUILT_IN: dict[str, Template] = {
    "product-team": {
        role: Role.model_validate(
            {"group": f"{_PLACEHOLDER}-{role}s", "global": "licensed", "project": level}
        )
        for role, level in {"lead": "admin", "developer": "write", "viewer": "read"}.items()
    }
}


class TeamEntry(Block):
    """A team: one group for each role of its template."""

    template: NameText = "product-team"
    project: KeyText | None = None
    repos: list[SlugText] = []
    members: dict[NameText, Annotated[list[NameText], BeforeValidator(lambda given: given or [])]] = {}


class TeamFact(NamedTuple):
    scope: Scope
    principal: Principal | None
    """None only says that the scope, a role's group, exists."""
    level: Level | None
    path: tuple[str, ...]
    """Where in the team's entry it comes from."""


def group_name(role: Role, team: str) -> str:
    return role.group.replace(_PLACEHOLDER, team)


def find_template(name: str, own: Mapping[str, Template]) -> Template | None:
    return {Name(known): template for known, template in {**BUILT_IN, **own}.items()}.get(Name(name))


def no_template(name: str, own: Mapping[str, object]) -> str:
    known = [*BUILT_IN, *own]
    return (
        f'there is no template "{name}".{suggestion(name, known) or " Use one of: " + ", ".join(known) + "."}'
    )


def team_flaws(name: str, team: TeamEntry, template: Template) -> Iterator[tuple[tuple[str, ...], str]]:
    """What keeps a team from being expanded, with the path to it in the team's entry."""
    for role in team.members:
        if Name(role) not in map(Name, template):
            hint = suggestion(role, template) or f" Use one of: {', '.join(template)}."
            yield ("members", role), f'the template has no role "{role}".{hint}'
    if not team.project and (team.repos or any(role.project for role in template.values())):
        yield (), f'team "{name}" needs a "project" for its grants.'
    for role_entry in template.values():
        try:
            clean_text(group_name(role_entry, name), "a group's name")
        except ValueError as error:
            yield (), f"{error}."


def expand(name: str, team: TeamEntry, template: Template) -> Iterator[TeamFact]:
    members = {Name(role): users for role, users in team.members.items()}
    for role_name, role in template.items():
        group = Principal.group(group_name(role, name))
        yield TeamFact(Scope.group(group.name), None, None, ())
        for user in members.get(Name(role_name), []):
            yield TeamFact(
                Scope.group(group.name), Principal.user(user), Level.MEMBER, ("members", role_name, user)
            )
        if role.global_:
            yield TeamFact(GLOBAL, group, Level(role.global_), ())
        if role.project and team.project:
            yield TeamFact(Scope.project(team.project), group, Level(role.project), ("project",))
        if role.repos and team.project:
            for slug in team.repos:
                yield TeamFact(
                    Scope.repository(team.project, slug), group, Level(role.repos), ("repos", slug)
                )
