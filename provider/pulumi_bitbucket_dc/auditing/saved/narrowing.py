"""Putting a question to a saved audit, which may have been asked another."""

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace

from ...model.names import EVERYONE, Kind, Name, suggestion
from ...model.scopes import GLOBAL, Scope, ScopeKind
from ...model.snapshot import Snapshot
from ..checks import empty_groups, inactive_users, unlicensed_users
from ..credentials import Exemption
from ..effective import Reach
from ..evidence import Evidence, administrators_only
from ..findings import Finding, FindingKind
from ..gaps import CREDENTIALS_AND_RULES, Gap, Part
from ..question import Question
from .loading import SavedAudit, SavedAuditError

_OF_CREDENTIALS = (
    FindingKind.LEFTOVER_CREDENTIAL,
    FindingKind.UNEXPIRING_CREDENTIAL,
    FindingKind.UNUSED_CREDENTIAL,
)
# One such finding names grants on many scopes, so it is worked out again for fewer.
_ACROSS_SCOPES = {
    FindingKind.INACTIVE_USER: inactive_users,
    FindingKind.EMPTY_GROUP: empty_groups,
    FindingKind.UNLICENSED_USER: unlicensed_users,
}


def with_filters_of(saved: SavedAudit, question: Question) -> Question:
    """The question, with the saved audit's filters where it has none of its own."""
    then = saved.question
    if (
        (then.user and question.user not in (None, then.user))
        or (then.group and question.group not in (None, then.group))
        or (question.scope and not then.covers(question.scope))
    ):
        raise SavedAuditError(
            f"{saved.path} is an audit of {then}, and cannot answer for {question}. "
            "Give one that was made without that filter."
        )
    return replace(
        question,
        user=question.user or then.user,
        group=question.group or then.group,
        scope=question.scope or then.scope,
        people_only=question.people_only or then.people_only,
    )


def caveats(asked: Question, saved: SavedAudit) -> Iterator[str]:
    """What the saved audit takes away from the question."""
    then = saved.question
    if str(with_filters_of(saved, asked)) != str(asked):
        yield f"{saved.path} is an audit of {then}, so the answer says nothing of the rest."
    if then.is_filtered and asked.user and not _has_user(saved.evidence, asked.user):
        yield f'{saved.path} does not name user "{asked.user}", who may not exist.'
    if then.people_only and not asked.people_only:
        yield f"{saved.path} does not cover keys, tokens and branch rules, so neither does the answer."


def _has_user(evidence: Evidence, user: Name) -> bool:
    return user in evidence.deleted or evidence.server.person(user) is not None


def require_names(question: Question, saved: SavedAudit) -> None:
    """An empty answer about something that the audit never met would read as no access."""
    evidence, server, user, group = saved.evidence, saved.evidence.server, question.user, question.group

    def require(name: Name | Scope, title: str, known: Set[Name] | Set[Scope]) -> None:
        if name not in known:
            doubt = ", but it did not see the whole server" if evidence.gaps else ""
            raise SavedAuditError(
                f"Cannot audit: {saved.path} has no {title}{doubt}.{suggestion(name, known)}"
            )

    if user and not saved.question.is_filtered:
        require(user, f'user "{user}"', {*(server.users or ()), *server.inactive, *evidence.deleted})
    if group and not saved.question.is_filtered:
        listed = (scope.name for scope in [*server.entries, *server.unseen] if scope.kind is ScopeKind.GROUP)
        deleted = (Name(it.group) for it in evidence.findings or () if it.group)
        require(group, f'group "{group}"', server.named(Kind.GROUP).union(listed, deleted))
    if question.scope and question.scope != saved.question.scope and saved.lists_places:
        require(question.scope, question.scope.title, evidence.places.keys())


def evidence_for(saved: SavedAudit, question: Question) -> Evidence:
    """What a survey for this question would have found."""
    evidence = _within(saved.evidence, question) if question.scope else saved.evidence
    relevant = _Relevance(evidence, question)
    gaps = {gap: cause for gap, cause in evidence.gaps.items() if relevant.keeps_gap(gap)}
    gaps |= dict.fromkeys(_not_asked(saved, question), f"{saved.path} is only of {saved.question}.")
    findings = list(filter(relevant.keeps_finding, evidence.findings or ()))
    if question.scope:
        reach = Reach(evidence)
        findings += (it for check in _ACROSS_SCOPES.values() for it in check(reach, question))
    return replace(
        evidence,
        licensed=None if question.user and not _has_user(evidence, question.user) else evidence.licensed,
        seats=None if question.is_filtered else evidence.seats,
        credentials=[it for it in evidence.credentials if relevant.keeps_credentials(it.scope, it.owner)],
        exemptions=[] if question.people_only else evidence.exemptions,
        gaps=gaps,
        findings=findings,
    )


class _Relevance:
    """What bears on a question, in evidence that has only the places which do."""

    def __init__(self, evidence: Evidence, question: Question) -> None:
        self._evidence, self._question, server = evidence, question, evidence.server
        absent = (who.name for held in server.lingering.values() for who in held)
        self._users = {*(server.users or ()), *absent, question.user}
        self._groups = _groups(server, evidence.exemptions, question)

    def keeps_credentials(self, scope: Scope | None, owner: Name | None) -> bool:
        return self._question.asks_for_credentials_of(owner) and self._question.touches(scope or GLOBAL)

    def keeps_gap(self, gap: Gap) -> bool:
        question, focus = self._question, self._question.scope
        if gap.part is Part.BRANCH_RULES:
            return not question.people_only and question.touches(gap.scope or GLOBAL)
        if gap.part in CREDENTIALS_AND_RULES:
            return self.keeps_credentials(gap.scope, gap.user)
        if gap.group:
            return focus is None or gap.group in self._groups
        if gap.scope:
            return question.touches(gap.scope)
        if gap.user:
            return question.user in (None, gap.user) and (focus is None or gap.user in self._users)
        if gap.part is Part.PLACES and focus and focus in self._evidence.places:
            return not focus.slug and (
                focus in self._evidence.server.unseen or bool(self._evidence.gaps[gap])
            )
        return gap.part is not Part.SEATS or not question.is_filtered

    def keeps_finding(self, finding: Finding) -> bool:
        question, server = self._question, self._evidence.server
        scope = Scope.of(finding.scope) if finding.scope else None
        user = Name(finding.user) if finding.user else None
        if finding.kind in _OF_CREDENTIALS:
            return self.keeps_credentials(scope, user)
        if question.scope is None:
            return finding.kind is not FindingKind.SHARED_KEY or not question.people_only
        if finding.kind in _ACROSS_SCOPES:
            return False
        if scope == GLOBAL:
            return any(who.name == user for who in {**server.at(GLOBAL), **server.lingering[GLOBAL]})
        return question.touches(scope) if scope else user is not None and user in self._users


def _groups(server: Snapshot, exemptions: Iterable[Exemption], question: Question) -> set[Name]:
    exempt = (it.name for it in exemptions if it.kind is Kind.GROUP)
    return server.named(Kind.GROUP).union(exempt, filter(None, [question.group]))


def _not_asked(saved: SavedAudit, question: Question) -> Iterator[Gap]:
    """What the narrower question needs, and the saved one did not."""
    then, user, group = saved.question, question.user, question.group
    if user and question.asks_for_credentials_of(user) and not then.asks_for_credentials_of(user):
        yield from (Gap(part, user=user) for part in (Part.TOKENS, Part.SSH_KEYS))
    if group and then.scope and not then.user and Scope.group(group) not in saved.evidence.server.entries:
        yield Gap.of(Scope.group(group))


def _within(evidence: Evidence, question: Question) -> Evidence:
    """Without the other places, and the groups and users that only they lead to."""
    whole = evidence.server
    places = {scope: place for scope, place in evidence.places.items() if question.touches(scope)}
    exemptions = [it for it in evidence.exemptions if it.scope in places]
    server = Snapshot(inactive=whole.inactive)

    def copy(scopes: set[Scope]) -> None:
        server.entries |= {scope: whole.entries[scope] for scope in scopes & whole.entries.keys()}
        server.lingering |= {scope: whole.lingering[scope] for scope in scopes & whole.lingering.keys()}
        server.unseen |= scopes & whole.unseen

    copy({GLOBAL, *places, *filter(None, [question.scope])})
    administrators_only(server)
    copy(set(map(Scope.group, _groups(server, exemptions, question))))
    is_open = any(place.public or EVERYONE in server.at(scope) for scope, place in places.items())
    named = {*server.named(Kind.USER), *(place.owner for place in places.values()), question.user}
    server.users = {name: it for name, it in (whole.users or {}).items() if is_open or name in named}
    return replace(evidence, server=server, places=places, exemptions=exemptions)
