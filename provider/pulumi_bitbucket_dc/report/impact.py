"""A plan's impact, summed up by person, and as JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ..auditing.difference import Difference
from ..auditing.impact import Impact
from ..auditing.routes import describe
from ..model.levels import Level, rank
from ..model.names import Name, listing, printable
from ..model.scopes import GLOBAL, Scope, ScopeKind

KEPT = "Removals that change nothing, as another route remains"
NOT_SEEN = "Not seen, so the impact may be wrong or incomplete"

_NAMED_PLACES = 3
_WIDEST_COLUMN = 24
# The sign and the style of new administrators, of those who gain, who gain and lose, and who lose.
_LOOKS = {"!": "bold red", "+": "green", "~": "yellow", "-": "red"}


def impact_lines(impact: Impact) -> Iterator[tuple[str, str]]:
    """Each line, with a style for terminals that have colours."""
    yield impact_summary(impact), "bold"
    yield from ((f"  {line}", _LOOKS[line[0]]) for line in person_lines(impact))
    for heading, lines in ((KEPT, kept_lines(impact)), (NOT_SEEN, impact.not_seen)):
        if lines:
            yield heading, "bold"
            yield from ((printable(f"  {line}"), "") for line in lines)


def impact_summary(impact: Impact) -> str:
    if not impact.changes:
        return "Impact: none that could be seen" if impact.not_seen else "Impact: nobody's level changes"
    gainers = len({it.user for it in impact.changes if it.is_gain})
    losers = len({it.user for it in impact.changes if not it.is_gain})
    promoted = len({it.user for it in impact.changes if it.promotes})
    totals = (
        (gainers, "person gains access", "people gain access"),
        (losers, "person loses access", "people lose access"),
        (promoted, "new administrator", "new administrators"),
    )
    return f"Impact: {', '.join(_count(*total) for total in totals if total[0])}"


def person_lines(impact: Impact) -> list[str]:
    """One for each person: new administrators first, and of those the server's."""
    people: defaultdict[Name, list[Difference]] = defaultdict(list)
    for change in impact.changes:
        people[change.user].append(change)
    signs = {user: _sign(changes) for user, changes in people.items()}

    def order(user: Name) -> tuple[int, bool, Name]:
        is_global = any(it.promotes and it.scope == GLOBAL for it in people[user])
        return list(_LOOKS).index(signs[user]), not is_global, user

    width = min(max((len(user.text) for user in people), default=0), _WIDEST_COLUMN)
    lines = []
    for user in sorted(people, key=order):
        label = "NEW ADMINISTRATOR: " if signs[user] == "!" else ""
        note = " (holds no licence, so cannot use it)" if user in impact.unlicensed else ""
        phrases = "; ".join(_phrases(people[user]))
        lines.append(printable(f"{signs[user]} {user.text:{width}}  {label}{phrases}{note}"))
    return lines


def kept_lines(impact: Impact) -> list[str]:
    alike: defaultdict[str, list[Name]] = defaultdict(list)
    for it in impact.kept:
        if it.after:
            alike[f"{describe(it.after, it.scope)} ({it.has[0]})"].append(it.user)
    return [f"{listing(who)} {'keeps' if len(who) == 1 else 'keep'} {what}" for what, who in alike.items()]


def impact_document(impact: Impact) -> dict[str, object]:
    """The keys that a plan's JSON gains."""
    return {
        "impact": [
            {
                "user": it.user.text,
                "scope": str(it.scope),
                "before": _short(it.before),
                "after": _short(it.after),
            }
            for it in impact.changes
        ],
        "impact_kept": [
            {"user": it.user.text, "scope": str(it.scope), "level": _short(it.after), "via": str(it.has[0])}
            for it in impact.kept
        ],
        "impact_not_seen": impact.not_seen,
    }


def _sign(changes: list[Difference]) -> str:
    if any(it.promotes for it in changes):
        return "!"
    directions = {it.is_gain for it in changes}
    return "~" if len(directions) > 1 else "+" if True in directions else "-"


def _phrases(changes: list[Difference]) -> Iterator[str]:
    """The global level, then the gains and the losses, highest first."""
    alike: defaultdict[tuple[str | None, str | None], list[Scope]] = defaultdict(list)
    for it in sorted(changes, key=lambda it: (not it.is_gain, -_height(it.after or it.before))):
        if it.scope == GLOBAL:
            yield _global(it.before, it.after)
        else:
            alike[_short(it.before), _short(it.after)].append(it.scope)
    for (before, after), scopes in alike.items():
        verb = (
            f"{before} -> {after}" if before and after else f"gains {after}" if after else f"loses {before}"
        )
        yield f"{verb} on {_places(scopes)}"


def _height(level: Level | None) -> int:
    """Projects have one level more than repositories, and both count by what they give on a repository."""
    return rank(level and level.on(ScopeKind.REPOSITORY))


def _global(before: Level | None, after: Level | None) -> str:
    if before and after:
        return f"global {before.short} -> {after.short}"
    level = before or after
    more = f" and global {level.short}" if level and level is not Level.LICENSED_USER else ""
    return f"gains a licence{more}" if after else f"loses the licence{more}, and cannot sign in"


def _places(scopes: list[Scope]) -> str:
    names = listing(scopes, _NAMED_PLACES)
    if len(scopes) <= _NAMED_PLACES:
        return names
    counts = Counter(scope.kind for scope in scopes)
    plurals = {ScopeKind.PROJECT: "projects", ScopeKind.REPOSITORY: "repositories"}
    totals = (_count(counts[kind], kind, plural) for kind, plural in plurals.items() if counts[kind])
    return f"{' and '.join(totals)} ({names})"


def _short(level: Level | None) -> str | None:
    return level and level.short


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"
