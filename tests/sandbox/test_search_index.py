import contextlib
import random


def test_a_filter_finds_what_reading_every_user_would(state, admin):
    chance = random.Random(1)

    def word(length=4):
        return "".join(chance.choices("abAß", k=length))

    for _ in range(150):
        state.add_user(f"filler-{len(state.directory.users)}", groups=["stash-users"])
    changes = [
        lambda name: state.add_user(word(), word(), groups=["stash-users"]),
        lambda name: state.add_user(word(), word()),
        lambda name: state.rename_user(name, word()),
        lambda name: setattr(state.user(name), "display_name", word()),
        state.delete_user,
    ]
    for _ in range(100):
        with contextlib.suppress(ValueError):
            chance.choice(changes)(chance.choice(sorted(state.directory.users.keys() - {"admin"})))
        needle = word(chance.choice([0, 2, 3, 3, 4]))
        users = sorted(state.directory.users.items())
        expected = [key for key, user in users if needle.lower() in user.search_text.lower()]
        query = f"filter={needle}&limit=1000&context=stash-users"
        assert [name.lower() for name in admin.names(f"/admin/users?{query}")] == expected
        members = {name.lower() for name in admin.names(f"/admin/groups/more-members?{query}")}
        assert members == state.members("stash-users").intersection(expected)
