"""Random servers and rosters, and what applying one to the other must give, worked out independently."""

from hypothesis import strategies as st

USERS, GROUPS = ["Ana", "bo lee", "c+y@x.io", "007"], ["Devs", "qa/mobile", "r&d"]
REPOSITORIES = {"PAY": ["ledger", "gateway"], "WEB": ["site"]}
LEVELS = {
    0: ["LICENSED_USER", "PROJECT_CREATE", "ADMIN"],
    1: ["PROJECT_READ", "PROJECT_WRITE", "REPO_CREATE", "PROJECT_ADMIN"],
    2: ["REPO_READ", "REPO_WRITE", "REPO_ADMIN"],
}
DEFAULTS = {"none": None, "read": "PROJECT_READ", "write": "PROJECT_WRITE"}


def _some(names):
    spellings = st.sampled_from(names).flatmap(lambda name: st.sampled_from([name, name.swapcase()]))
    return st.lists(spellings, unique_by=str.lower, max_size=3)


def _levels(names, depth):
    level = st.sampled_from(LEVELS[depth])
    return _some(names).flatmap(lambda chosen: st.fixed_dictionaries(dict.fromkeys(chosen, level)))


def _block(depth, keep=(), **more):
    kept = _some(USERS + GROUPS).map(lambda names: [*names[:1], *keep])
    fields = {"users": _levels(USERS, depth), "groups": _levels(GROUPS, depth), "exclusive": st.booleans()}
    return st.fixed_dictionaries({**fields, "keep": kept, **more})


def _any_of(strategies):
    return st.fixed_dictionaries({}, optional=strategies)


def _project(key):
    repos = _any_of({slug: _block(2) for slug in REPOSITORIES[key]})
    return _block(1, default=st.sampled_from([None, *DEFAULTS]), repos=repos)


_group = st.fixed_dictionaries({"members": _some(USERS), "exclusive": st.booleans(), "keep": _some(USERS)})
rosters = servers = st.fixed_dictionaries(
    {
        "global": _block(0, keep=["admin"]),
        "groups": _any_of(dict.fromkeys(GROUPS, _group)),
        "projects": _any_of({key: _project(key) for key in REPOSITORIES}),
    }
)


def _scopes(roster):
    """Each list as the prefix of its facts in a dump, its block, and the names that it keeps."""
    yield ("grant", "global"), roster["global"], roster["global"]["keep"]
    for name, block in roster["groups"].items():
        yield ("member", name.lower()), block, block["keep"]
    for key, project in roster["projects"].items():
        yield ("grant", key), project, project["keep"]
        for slug, block in project["repos"].items():
            yield ("grant", f"{key}/{slug}"), block, project["keep"] + block["keep"]


def facts(roster):
    found = {}
    for prefix, block, _ in _scopes(roster):
        found |= {(*prefix, name.lower()): True for name in block.get("members", [])}
        for kind in ("user", "group"):
            found |= {
                (*prefix, f"{kind}:{name.lower()}"): it for name, it in block.get(f"{kind}s", {}).items()
            }
        if block.get("default"):
            found["default", prefix[1]] = DEFAULTS[block["default"]]
    return found


def lay_out(state, server):
    for name in USERS:
        state.add_user(name)
    for name in GROUPS:
        state.add_group(name)
    for key, slugs in REPOSITORIES.items():
        state.add_project(key)
        for slug in slugs:
            state.add_repository(key, slug)
    for fact, level in facts(server).items():
        if fact[0] == "member":
            state.add_member(*fact[1:])
        elif fact[0] == "default":
            state.set_default(fact[1], level)
        else:
            state.grant(fact[1], level, **dict([fact[2].split(":", 1)]))


def expected(before, previous, roster):
    """The dump of a server after `roster` replaces `previous` on it."""
    leaving = {fact for fact, level in facts(previous).items() if level} if previous else set()
    kept = set()
    for prefix, block, keep in _scopes(roster):
        here = {fact for fact in before if fact[:2] == prefix}
        kept |= {fact for fact in here if fact[2].split(":")[-1] in map(str.lower, keep)}
        leaving |= here if block["exclusive"] else set()
    staying = {fact: value for fact, value in before.items() if fact not in leaving - kept}
    return {fact: value for fact, value in (staying | facts(roster)).items() if value}


def listed_in(plan):
    """The facts of a dump that a plan's JSON says will change."""
    listed = set()
    for row in plan["changes"]:
        name = row["name"].lower()
        if row["action"] in ("adopt", "release"):
            continue
        if row["type"] == "membership":
            listed.add(("member", row["scope"].removeprefix("group:").lower(), name))
        elif row["kind"] == "default":
            listed.add(("default", row["scope"]))
        elif row["type"] == "grant":
            listed.add(("grant", row["scope"], f"{row['kind']}:{name}"))
        else:
            listed.add((row["type"], name))
    return listed
