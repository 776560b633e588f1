"""The audit's checks. Each keeps silent where it would have to guess at something not seen."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from ..model.levels import Level, administers, rank
from ..model.names import Name, listing
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .credential_checks import (
    as_argument,
    leftover_credentials,
    shared_keys,
    unexpiring_credentials,
    unused_credentials,
)
from .effective import Reach, Status
from .findings import Finding, FindingKind
from .question import Question
from .routes import Route, Way

Check = Callable[[Reach, Question], Iterator[Finding]]

_NEARLY_FULL = 0.9
_GRANTS_NAMED = 5


def deleted_users(reach: Reach, question: Question) -> Iterator[Finding]:
    lingering = [route for route in reach.lingering if route.way is Way.USER and route.name in reach.deleted]
    for route in lingering:
        message = f'Deleted user "{route.name}" still holds {route.holding}.'
        yield Finding.of(
            FindingKind.DELETED_USER, message, _erase(route.name), user=route.name, scope=route.scope
        )
    user = question.user
    if user and user in reach.deleted and all(route.name != user for route in lingering):
        message = f'User "{user}" is deleted and not yet erased. Bitbucket lists no grant for the name here.'
        yield Finding.of(FindingKind.DELETED_USER, message, _erase(user), user=user)


def _erase(user: Name) -> str:
    return (
        "Grants, keys and tokens linger for 7 days, and a new account of that name may inherit them. "
        f"Keep the name unused until then, or run: bbaccess user erase {as_argument(user)}"
    )


def inactive_users(reach: Reach, question: Question) -> Iterator[Finding]:
    def finding(user: Name, fact: str, scope: Scope | None = None) -> Finding:
        cure = (
            "The access comes back if the account is enabled again. "
            f"For a leaver, run: bbaccess offboard {as_argument(user)}"
        )
        return Finding.of(
            FindingKind.INACTIVE_USER, f'Inactive user "{user}" {fact}.', cure, user=user, scope=scope
        )

    direct = _held_by(reach.lingering, Way.USER)
    granted = _held_by(reach.routes, Way.GROUP).keys() if reach.inactive else set[Name]()
    for user in sorted(reach.inactive):
        yield from (finding(user, f"still holds {it.holding}", it.scope) for it in direct.get(user, ()))
        if groups := [f'group "{it}"' for it in sorted(granted & reach.groups_of(user))]:
            yield finding(user, f"is still in {listing(groups, _GRANTS_NAMED)}")
        elif user == question.user and user not in direct:
            yield finding(user, "is not deleted. Bitbucket lists no grant for the name here")


def deleted_groups(reach: Reach, question: Question) -> Iterator[Finding]:
    for route in reach.lingering:
        if route.way is Way.GROUP:
            yield Finding.of(
                FindingKind.DELETED_GROUP,
                f'Deleted group "{route.name}" still holds {route.holding}.',
                "Revoke the grant before a new group takes the name.",
                group=route.name,
                scope=route.scope,
            )


def dormant_accounts(reach: Reach, question: Question) -> Iterator[Finding]:
    evidence = reach.evidence
    if not evidence.sign_ins_seen:
        return
    # The caller has just signed in, whether or not Bitbucket records that for a token.
    for user in sorted(reach.people.keys() - {Name(evidence.caller)}):
        person = reach.people[user]
        since = person.last_sign_in or person.created
        days = (evidence.taken - since).days if since else None
        if reach.status(user) is not Status.LICENSED or (days is not None and days < question.dormant_days):
            continue
        lapse = f"has not signed in for {days} days" if person.last_sign_in else "has no sign-in on record"
        if any(administers(route.level) for route in reach.routes_of(user, GLOBAL)):
            cure = "Take away the global level, or delete the account, unless it is kept for emergencies."
            yield Finding.of(FindingKind.DORMANT_ADMIN, f'Administrator "{user}" {lapse}.', cure, user=user)
        else:
            cure = "Free the seat: take the user out of the licensed groups, or delete the account."
            yield Finding.of(FindingKind.DORMANT_USER, f'Licence holder "{user}" {lapse}.', cure, user=user)


def default_write(reach: Reach, question: Question) -> Iterator[Finding]:
    for route in reach.routes:
        if route.way is Way.DEFAULT and route.level is not Level.PROJECT_READ:
            power = "administer it" if route.level is Level.PROJECT_ADMIN else "write"
            yield Finding.of(
                FindingKind.DEFAULT_WRITE,
                f"The default permission of {route.scope.title} lets every licensed user {power}.",
                f"Grant {route.level.short} to the groups that need it, "
                "then lower the default to read or none.",
                scope=route.scope,
            )


def public_repositories(reach: Reach, question: Question) -> Iterator[Finding]:
    places = reach.evidence.places
    for scope in places:
        public = [it.title for it in scope.lineage if it in places and places[it].public]
        if scope.kind is ScopeKind.REPOSITORY and public:
            yield Finding.of(
                FindingKind.PUBLIC_REPOSITORY,
                f"{scope} is public: anyone who can reach the server may read it.",
                f"Unless that is intended, turn off public access on {' and '.join(public)}.",
                scope=scope,
            )


def projects_without_admin(reach: Reach, question: Question) -> Iterator[Finding]:
    able = {user for user in reach.people if reach.status(user).usable is not False}
    empty = {group for group, members in reach.members.items() if able.isdisjoint(members)}
    administered = {
        route.scope
        for route in reach.routes
        if route.level is Level.PROJECT_ADMIN
        and (
            route.name not in empty
            if route.way is Way.GROUP
            else route.way is Way.DEFAULT or route.name in able
        )
    }
    for scope in reach.evidence.places:
        if (
            scope.kind is not ScopeKind.PROJECT
            or scope in administered
            or scope in reach.evidence.server.unseen
        ):
            continue
        if scope.is_personal:
            message = f"The owner of personal project {scope} can no longer sign in."
            cure = "Move its repositories to another project, or delete them."
        else:
            message = f"Project {scope} has no administrator of its own who can sign in."
            cure = "Grant admin on the project to a group with licensed members."
        yield Finding.of(FindingKind.NO_PROJECT_ADMIN, message, cure, scope=scope)


def empty_groups(reach: Reach, question: Question) -> Iterator[Finding]:
    for group, routes in sorted(_held_by(reach.routes, Way.GROUP).items()):
        if reach.members.get(group) == []:
            held = [it.holding for it in routes]
            state = (
                "has no active member"
                if reach.evidence.server.lingering.get(Scope.group(group))
                else "is empty"
            )
            yield Finding.of(
                FindingKind.EMPTY_GROUP,
                f'Group "{group}" {state}, and holds {listing(held, _GRANTS_NAMED)}.',
                "Revoke its grants, or delete it: whoever joins it gets them all.",
                group=group,
            )


def unlicensed_users(reach: Reach, question: Question) -> Iterator[Finding]:
    direct, through = _held_by(reach.routes, Way.USER), _held_by(reach.routes, Way.GROUP)
    for user in sorted(it for it in reach.people if reach.status(it) is Status.UNLICENSED):
        held = [route.holding for route in direct.get(user, ())]
        held += [f'the grants of group "{it}"' for it in sorted(through.keys() & reach.groups_of(user))]
        if held:
            yield Finding.of(
                FindingKind.UNLICENSED_USER,
                f'User "{user}" has no licence, and so cannot use {listing(held, _GRANTS_NAMED)}.',
                "Give the user a licence, or remove the access: it comes back with any licence.",
                user=user,
            )


def redundant_grants(reach: Reach, question: Question) -> Iterator[Finding]:
    for route in reach.routes:
        others = reach.routes_of(route.name, route.scope) if route.way is Way.USER else []
        if cover := next((other for other in others if _covers(other, route)), None):
            yield Finding.of(
                FindingKind.REDUNDANT_GRANT,
                f'User "{route.name}" holds {route.holding} directly, though group "{cover.name}" '
                f"already gives {cover.holding}.",
                "Revoke the direct grant, so that leaving the group ends the access.",
                user=route.name,
                group=cover.name,
                scope=route.scope,
            )


def _covers(other: Route, direct: Route) -> bool:
    # Revoking such a grant could leave the project with no administrator of its own.
    if direct.level is Level.PROJECT_ADMIN and other.scope == GLOBAL:
        return False
    return other.way is Way.GROUP and rank(other.level.on(direct.scope.kind)) >= rank(direct.level)


def licence_seats(reach: Reach, question: Question) -> Iterator[Finding]:
    if not (seats := reach.evidence.seats):
        return
    limit = ", with no limit" if seats.limit is None else f" of {seats.limit}"
    tight = seats.limit is not None and seats.used >= seats.limit * _NEARLY_FULL
    yield Finding.of(
        FindingKind.LICENCE_SEATS,
        f"Licence seats in use: {seats.used}{limit}.",
        "Free the seats of dormant users, or extend the licence." if tight else "None is needed.",
    )


def _held_by(routes: list[Route], way: Way) -> dict[Name, list[Route]]:
    held: defaultdict[Name, list[Route]] = defaultdict(list)
    for route in routes:
        if route.way is way:
            held[route.name].append(route)
    return held


CHECKS: tuple[Check, ...] = (
    deleted_users,
    inactive_users,
    deleted_groups,
    dormant_accounts,
    default_write,
    public_repositories,
    projects_without_admin,
    empty_groups,
    unlicensed_users,
    redundant_grants,
    licence_seats,
    leftover_credentials,
    shared_keys,
    unexpiring_credentials,
    unused_credentials,
)
