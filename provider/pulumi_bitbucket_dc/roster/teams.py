"""Team templates, and what a team amounts to."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ..model.blocks import Block
from ..model.branches import Exemptions, Matcher, Rule
from ..model.fields import GlobalLevelText, KeyText, NameText, ProjectLevelText, RepoLevelText
from ..model.levels import Level
from ..model.names import Name, Principal, clean_text, suggestion
from ..model.scopes import GLOBAL, Scope, parse_key, parse_slug
from .entries import Member, as_list
from .facts import Fact, Remark, memberships

_PLACEHOLDER = "{team}"
_PROTECTION = ("no-deletes", "fast-forward-only", "pull-request-only")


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

_ROLES = {"lead": "admin", "developer": "write", "viewer": "read"}

BUILT_IN: dict[str, Template] = {
    template: {
        role: Role.model_validate({"group": f"{_PLACEHOLDER}-{role}s", "global": "licensed", where: level})
        for role, level in _ROLES.items()
    }
    for template, where in {"product-team": "project", "repo-team": "repos"}.items()
}


def _repository(text: str) -> str:
    key, slash, slug = text.rpartition("/")
    return f"{parse_key(key)}/{parse_slug(slug)}" if slash else parse_slug(slug)


def _branch(text: str) -> str:
    Matcher.parse(text)
    return text


Projects = Annotated[list[KeyText], BeforeValidator(lambda given: as_list(given) or [])]


class TeamEntry(Block):
    """A team: one group for each role of its template."""

    template: NameText = "product-team"
    project: Projects = []
    repos: list[Annotated[str, AfterValidator(_repository)]] = Field(
        default=[], description="Slugs. A team with several projects writes KEY/slug."
    )
    create: bool = Field(default=False, description="Make the projects and those repositories if missing.")
    protect: Annotated[list[Annotated[str, AfterValidator(_branch)]], BeforeValidator(as_list)] = []
    members: dict[NameText, Annotated[list[Member], BeforeValidator(lambda given: given or [])]] = {}


def group_name(role: Role, team: str) -> str:
    return role.group.replace(_PLACEHOLDER, team)


def find_template(name: str, own: Mapping[str, Template]) -> Template | None:
    return {Name(known): template for known, template in {**BUILT_IN, **own}.items()}.get(Name(name))


def no_template(name: str, own: Mapping[str, object]) -> str:
    known = [*BUILT_IN, *own]
    return (
        f'there is no template "{name}".{suggestion(name, known) or " Use one of: " + ", ".join(known) + "."}'
    )


def team_flaws(name: str, team: TeamEntry, template: Template) -> Iterator[Remark]:
    """What keeps a team from being expanded. Here and below, a path begins inside the team's entry."""
    for role in team.members:
        if Name(role) not in map(Name, template):
            hint = suggestion(role, template) or f" Use one of: {', '.join(template)}."
            yield Remark(("members", role), f'the template has no role "{role}".{hint}')
    if not team.project and (
        team.repos or team.create or team.protect or any(role.project for role in template.values())
    ):
        yield Remark((), f'team "{name}" needs a "project" for its grants.')
    for index, text in enumerate(team.repos if team.project else ()):
        if not _scope_of(text, team):
            keys = " or ".join(f"{key}/{text.rpartition('/')[2]}" for key in team.project)
            yield Remark(("repos", index), f'say which of the team\'s projects has "{text}": write {keys}.')
    if team.create and any(Scope.project(key).is_personal for key in team.project):
        yield Remark(("create",), "a personal project comes with its user, and cannot be created.")
    for role_entry in template.values():
        try:
            clean_text(group_name(role_entry, name), "a group's name")
        except ValueError as error:
            yield Remark((), f"{error}.")


def team_warnings(name: str, team: TeamEntry, template: Template) -> Iterator[Remark]:
    on_project, on_repos = (any(getattr(it, on) for it in template.values()) for on in ("project", "repos"))
    if team.repos and on_project and not (on_repos or team.create):
        message = f'Team "{name}" gets the whole project, and not only its "repos".'
        yield Remark(("repos",), f'{message} For those alone, add "template: repo-team".')
    elif on_repos and not (on_project or team.repos):
        yield Remark(
            (), f'Team "{name}" gets no repository: its template grants on "repos", and it has none.'
        )


def size_of(team: TeamEntry, template: Template) -> int:
    """About how many entries the team expands to, apart from its members."""
    on_each_project = len(template) + len(_PROTECTION) * len(team.protect)
    return len(template) * (len(team.repos) + 1) + len(team.project) * on_each_project


def expand(name: str, team: TeamEntry, template: Template) -> Iterator[Fact]:
    members = {Name(role): users for role, users in team.members.items()}
    projects = {Scope.project(key): ("project", index) for index, key in enumerate(team.project)}
    repos = {it: ("repos", index) for index, text in enumerate(team.repos) if (it := _scope_of(text, team))}
    for role_name, role in template.items():
        who = Principal.group(group_name(role, name))
        group = Scope.group(who.name)
        yield Fact(group, None, None, ())
        yield from memberships(group, members.get(Name(role_name), []), ("members", role_name))
        if role.global_:
            yield Fact(GLOBAL, who, Level(role.global_), ())
        for level, places in ((role.project, projects), (role.repos, repos)):
            yield from (Fact(scope, who, Level(level), path) for scope, path in places.items() if level)
    if team.create:
        yield from (Fact(scope, None, None, path, creates=True) for scope, path in (projects | repos).items())
    for scope, (index, branch), type_ in product(projects, enumerate(team.protect), _PROTECTION):
        yield Fact(scope, Rule.parse(branch, type_), Exemptions(), ("protect", index))


def _scope_of(repository: str, team: TeamEntry) -> Scope | None:
    """None where it is not clearly in one of the team's projects."""
    key, _, slug = repository.rpartition("/")
    homes = {it for it in team.project if not key or Name(it) == Name(key)}
    return Scope.repository(homes.pop(), slug) if len(homes) == 1 else None
