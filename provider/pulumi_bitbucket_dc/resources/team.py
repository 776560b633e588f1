"""A team as a component."""

from collections.abc import Mapping, Sequence
from urllib.parse import quote

import pulumi
from pulumi import Input
from pydantic import TypeAdapter, ValidationError

from ..dynamic import program
from ..dynamic.diagnostics import describe
from ..dynamic.inputs import plain
from ..dynamic.properties import is_unknown
from ..dynamic.resource import child_name
from ..model.branches import Rule
from ..model.declaration import Declaration
from ..model.names import Name
from ..model.scopes import GLOBAL, Scope
from ..roster.document import grants_block, project_blocks
from ..roster.merging import declare_team
from ..roster.teams import TeamEntry, Template, find_template, group_name, no_template, team_warnings
from .access import GlobalAccess, ProjectAccess
from .branch_rule import BranchRule
from .group import Group
from .memberships import GroupMembers
from .project import Project
from .repository import Repository


class TeamProject(Project):
    _by_name = True


class TeamRepository(Repository):
    _by_name = True


class Team(pulumi.ComponentResource):
    """A group for each role of a template, with its members and its grants.

    `template` is the name of a built-in one, or roles as a roster's `templates` section gives them.
    `name` is the team's name where it is not the resource's. `adopt` takes over groups that exist.
    `create` makes the projects and `repos` if they are missing, and `protect` lists branches.
    """

    groups: dict[str, Group]
    """By role."""

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        template: str | Mapping[str, Mapping[str, str]] = "product-team",
        project: Input[str] | Sequence[Input[str]] | None = None,
        repos: Sequence[str] = (),
        members: Mapping[str, Input[Sequence[Input[str]]]] | None = None,
        name: str | None = None,
        adopt: bool = False,
        create: bool = False,
        protect: Sequence[str] = (),
    ) -> None:
        name, members = name or resource_name, members or {}
        given = [] if project is None else [project] if isinstance(project, str) else project
        inputs = list(given) if isinstance(given, Sequence) else [given]
        # Any key will do for a project that is not known yet.
        keys = [f"OUTPUT-{at}" if is_unknown(key) else key for at, key in enumerate(plain(inputs))]
        fields = {"project": keys, "repos": repos, "create": create, "protect": protect}
        roles, team, declared = _expanded(name, template, {**fields, "members": dict.fromkeys(members)})
        super().__init__("bitbucket-dc:index:Team", resource_name, None, opts)
        for _, warning in team_warnings(name, team, roles):
            pulumi.log.warn(warning, self)
        self._prefix, self._child = resource_name, pulumi.ResourceOptions(parent=self)
        projects = {Scope.project(key): it for key, it in zip(team.project, inputs, strict=True)}

        self._add_groups(name, roles, {Name(role): it for role, it in members.items()}, adopt=adopt)
        if GLOBAL in declared.claims:
            GlobalAccess(resource_name, self._child, **grants_block(declared.claims[GLOBAL]))
        for key, block in project_blocks(declared).items():
            scope = Scope.project(key)
            made = self._add_places(declared, scope, projects[scope])
            options = pulumi.ResourceOptions(parent=self, depends_on=made)
            own_name = resource_name if len(projects) == 1 else child_name(resource_name, scope.name)
            ProjectAccess(own_name, options, project=projects[scope], **block)
        self.register_outputs({})

    def _add_groups(
        self, team: str, roles: Template, members: Mapping[Name, Input[Sequence[Input[str]]]], *, adopt: bool
    ) -> None:
        self.groups, made = {}, {}
        for role, entry in roles.items():
            group = Name(group_name(entry, team))
            if group not in made:
                made[group] = Group(
                    child_name(self._prefix, group), self._child, name=group.text, adopt=adopt
                )
            self.groups[role] = made[group]
            if (users := members.get(Name(role))) is not None:
                GroupMembers(child_name(self._prefix, Name(role)), self._child, group=group.text, users=users)

    def _add_places(self, declared: Declaration, project: Scope, key: Input[str]) -> list[pulumi.Resource]:
        """The project, its repositories and its rules, but for those that an earlier resource declares."""
        earlier, made = program.current().declarations, list[pulumi.Resource]()
        if declared.claim(project).create and not earlier.defines(project):
            made.append(TeamProject(child_name(self._prefix, project.name), self._child, key=key, adopt=True))
        options = pulumi.ResourceOptions(parent=self, depends_on=list(made))
        for scope, claim in declared.claims.items():
            if scope.slug and project in scope.lineage and claim.create and not earlier.defines(scope):
                name = child_name(self._prefix, Name(str(scope)))
                made.append(TeamRepository(name, options, project=key, name=scope.slug, adopt=True))
        rules = [it for it in declared.claim(project).entries if isinstance(it, Rule)]
        taken = earlier.among({project: rules}).claim(project).entries
        for rule in (it for it in rules if it not in taken):
            branch = str(rule.matcher)
            name = f"{child_name(self._prefix, project.name)}/{quote(branch, safe='')}/{rule.type}"
            made.append(BranchRule(name, options, project=key, branch=branch, type=rule.type))
        return made


def _expanded(
    name: str, template: object, fields: Mapping[str, object]
) -> tuple[Template, TeamEntry, Declaration]:
    try:
        roles = (
            find_template(template, {})
            if isinstance(template, str)
            else TypeAdapter(Template).validate_python(template)
        )
        team = TeamEntry.model_validate(fields)
        if roles is None:
            raise ValueError(no_template(str(template), {}))
        return roles, team, declare_team(name, team, roles)
    except ValidationError as invalid:
        raise pulumi.RunError(f'Team "{name}": {"; ".join(map(describe, invalid.errors()))}') from None
    except ValueError as error:
        raise pulumi.RunError(f'Team "{name}": {error}') from None
