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


def test_settings_survive_the_trip_to_another_process(monkeypatch):
    settings = Settings.load(CONFIG.get, delete_adopted=True, allow_removals=12)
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
