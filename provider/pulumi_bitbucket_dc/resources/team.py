"""A team as a component."""

from collections.abc import Mapping, Sequence

import pulumi
from pydantic import TypeAdapter, ValidationError

from ..dynamic.diagnostics import describe
from ..dynamic.resource import child_name
from ..model.declaration import Claim, Declaration
from ..model.entries import Subject, Value
from ..model.names import Name
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..roster.document import grants_block, project_blocks
from ..roster.teams import TeamEntry, Template, expand, find_template, group_name, no_template, team_flaws
from .access import GlobalAccess, ProjectAccess
from .group import Group
from .memberships import GroupMembers


class Team(pulumi.ComponentResource):
    """A group for each role of a template, with its members and its grants.

    `template` is the name of a built-in one, or roles as a roster's `templates` section gives them.
    `name` is the team's name where it is not the resource's. `adopt` takes over groups that exist.
    """

    groups: dict[str, Group]
    """By role."""

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        template: str | Mapping[str, Mapping[str, str]] = "product-team",
        project: pulumi.Input[str] | None = None,
        repos: Sequence[str] = (),
        members: Mapping[str, pulumi.Input[Sequence[pulumi.Input[str]]]] | None = None,
        name: str | None = None,
        adopt: bool = False,
    ) -> None:
        name, members = name or resource_name, members or {}
        roles, grants = _expanded(name, template, project, repos, list(members))
        super().__init__("bitbucket-dc:index:Team", resource_name, None, opts)
        child = pulumi.ResourceOptions(parent=self)
        self.groups, made = {}, {}
        for role, entry in roles.items():
            group, users = (
                Name(group_name(entry, name)),
                {Name(it): members[it] for it in members}.get(Name(role)),
            )
            if group not in made:
                made[group] = Group(child_name(resource_name, group), child, name=group.text, adopt=adopt)
            self.groups[role] = made[group]
            if users is not None:
                GroupMembers(child_name(resource_name, Name(role)), child, group=group.text, users=users)
        if GLOBAL in grants.claims:
            GlobalAccess(resource_name, child, **grants_block(grants.claims[GLOBAL]))
        for block in project_blocks(grants).values():
            ProjectAccess(resource_name, child, project=project or "", **block)
        self.register_outputs({})


def _expanded(
    name: str, template: object, project: object, repos: Sequence[str], roles_given: list[str]
) -> tuple[Template, Declaration]:
    """The roles and their grants. Any key will do for a project that is an output."""
    try:
        roles = (
            find_template(template, {})
            if isinstance(template, str)
            else TypeAdapter(Template).validate_python(template)
        )
        key = project if isinstance(project, str | None) else "OUTPUT"
        team = TeamEntry.model_validate(
            {"project": key, "repos": repos, "members": dict.fromkeys(roles_given)}
        )
    except ValidationError as invalid:
        raise pulumi.RunError(f'Team "{name}": {"; ".join(map(describe, invalid.errors()))}') from None
    if roles is None:
        raise pulumi.RunError(f'Team "{name}": {no_template(str(template), {})}')
    flaws = [message for _, message in team_flaws(name, team, roles)]
    levels: dict[Scope, dict[Subject, Value | None]] = {}
    for scope, who, level, *_ in expand(name, team, roles):
        if (
            who
            and scope.kind is not ScopeKind.GROUP
            and levels.setdefault(scope, {}).setdefault(who, level) != level
        ):
            flaws.append(f"two roles give {who} different levels on {scope.title}.")
    if flaws:
        raise pulumi.RunError(f'Team "{name}": {" ".join(flaws)}')
    return roles, Declaration({scope: Claim(held) for scope, held in levels.items()})
