import pytest

from pulumi_bitbucket_dc.api.errors import SettingsError
from pulumi_bitbucket_dc.api.settings import Settings

CONFIG = {
    "bitbucket-dc:url": "https://config.example",
    "bitbucket-dc:token": "t",
    "bitbucket-dc:timeout": "5",
}


def test_the_environment_outranks_stack_config(monkeypatch):
    for name, value in {"SERVER": "HTTPS://Env.example:443/git/", "USERNAME": "u", "PASSWORD": "p"}.items():
        monkeypatch.setenv(f"BITBUCKET_{name}", value)
    settings = Settings.load(CONFIG.get)
    assert (settings.url, settings.token, settings.timeout) == ("https://env.example/git", None, 5)


EVERY_SETTING = {
    "url": "https://given.example/git",
    "username": "zoë",
    "password": " p ",
    "token": "t",
    "ca_bundle": __file__,
    "client_cert": __file__,
    "client_key": __file__,
    "headers": {"X-Gateway-Key": 'a "hidden", key'},
    "timeout": 0.5,
    "concurrency": 2,
    "allow_removals": 12,
    "delete_adopted": True,
    "server_moved": True,
    "removals_only": True,
    "accept": ["gus", " Doe, Jo", "[x]"],
}


@pytest.mark.parametrize("given", [{}, EVERY_SETTING])
def test_settings_survive_the_trip_to_another_process(monkeypatch, given):
    assert EVERY_SETTING.keys() == Settings.model_fields.keys()
    settings = Settings.load(CONFIG.get, **given)
    assert "hidden" not in repr(settings)
    for name, value in settings.environment().items():
        monkeypatch.setenv(name, value)
    assert Settings.load() == settings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("BITBUCKET_URL", "bitbucket.example.com"),
        ("BITBUCKET_URL", "https://admin:hidden@bitbucket.example.com"),
        ("BITBUCKET_URL", "https://bitbucket.example.com:hidden"),
        ("BITBUCKET_TOKEN", "hidden\nline"),
        ("BITBUCKET_TIMEOUT", "soon"),
        ("BITBUCKET_CONCURRENCY", "0"),
        ("BITBUCKET_CA_BUNDLE", "no-such.pem"),
        ("BITBUCKET_CLIENT_CERT", "no-such.pem"),
        ("BITBUCKET_CLIENT_KEY", __file__),
        ("BITBUCKET_PASSWORD", "\n"),
        ("BITBUCKET_HEADERS", "X-Key: hidden"),
        ("BITBUCKET_HEADERS", '["hidden"]'),
        ("BITBUCKET_HEADERS", '{"X-Key: hidden": ""}'),
        ("BITBUCKET_HEADERS", '{"X-Key": ["hidden"]}'),
        ("BITBUCKET_HEADERS", '{"X-Key": "hidden\\r\\nX-Other: 1"}'),
        ("BITBUCKET_HEADERS", '{"authorization": "hidden"}'),
        ("BBACCESS_ALLOW_REMOVALS", "true"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_is_quoted(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(SettingsError, match=name) as refusal:
        Settings.load(CONFIG.get)
    assert "hidden" not in str(refusal.value)


def test_everything_missing_is_named_in_one_line():
    with pytest.raises(SettingsError, match=r"^BITBUCKET_URL.*BITBUCKET_TOKEN.*$"):
        Settings.load()


@pytest.mark.parametrize("given", ["gus, PAY/ledger,", '["gus", "PAY/ledger"]', ["gus", "PAY/ledger"]])
def test_accept_is_text_or_a_list(given):
    config = {**CONFIG, "bitbucket-dc:accept": given}
    assert Settings.load(config.get, accept=[]).accept == ("gus", "PAY/ledger")


def test_a_line_break_at_the_end_of_a_credential_is_dropped():
    settings = Settings.load(CONFIG.get, username="admin\n", password="pass \r\n")
    assert (settings.username, settings.password.get_secret_value()) == ("admin", "pass ")
