"""TLS, proxies and gateways."""

import base64
import ssl

import pytest
import trustme
import truststore

from pulumi_bitbucket_dc import Client
from pulumi_bitbucket_dc.api import errors
from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.tls import proxy_to, tls_front


@pytest.fixture
def authority(tmp_path):
    return tmp_path / "ca.pem"


def test_tls_with_a_private_authority(server, authority, waits):
    with tls_front(server.url, authority) as url:
        assert Client(url, ca_bundle=authority).whoami() == "admin"
        with pytest.raises(errors.UnavailableError, match="BITBUCKET_CA_BUNDLE"):
            Client(url).list_users()
        with pytest.raises(errors.UnavailableError, match="another host"):
            Client(url.replace("127.0.0.1", "localhost"), ca_bundle=authority).list_users()
    assert not waits


def test_the_systems_trust_store_is_used(server, authority, monkeypatch):
    with tls_front(server.url, authority) as url:
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        assert Client(url).whoami() == "admin"


def test_an_untrusted_certificate_is_known_in_any_systems_words(server, authority, monkeypatch, waits):
    def distrust(*_, **__):
        raise ssl.SSLCertVerificationError("Dem Zertifikat wird nicht vertraut")

    monkeypatch.setattr(truststore.SSLContext, "wrap_socket", distrust)
    with tls_front(server.url, authority) as url, pytest.raises(errors.UnavailableError, match="CA_BUNDLE"):
        Client(url).list_users()
    assert not waits


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_server_that_demands_a_client_certificate(server, authority, tmp_path, waits, version):
    cert, key, stranger = tmp_path / "me.pem", tmp_path / "me.key", tmp_path / "stranger.pem"
    trustme.CA().issue_cert("stranger.example").private_key_and_cert_chain_pem.write_to_path(stranger)
    with tls_front(server.url, authority, client=cert, version=version) as url:
        assert Client(url, ca_bundle=authority, client_cert=cert, client_key=key).whoami() == "admin"
        for wrong in (None, stranger):
            with pytest.raises(errors.UnavailableError, match="BITBUCKET_CLIENT_CERT"):
                Client(url, ca_bundle=authority, client_cert=wrong).list_users()
        assert sum(waits) < 2
        with pytest.raises(errors.SettingsError, match="BITBUCKET_CLIENT_KEY"):
            Client(url, client_cert=cert)


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        (Fault(status=400, body="<h1>No required SSL certificate was sent</h1>"), "BITBUCKET_CLIENT_CERT"),
        (Fault(status=403, body="<h1>Forbidden</h1>"), "BITBUCKET_HEADERS"),
    ],
)
def test_a_gateways_refusal_names_the_setting(server, client, fault, cure):
    server.faults.append(fault)
    with pytest.raises(errors.BitbucketError, match=cure):
        client.list_users()
    assert len(server.requests) == 1


def test_https_to_a_port_without_tls(server, waits):
    with proxy_to(server.url) as (plain, _), pytest.raises(errors.UnavailableError, match="not speak TLS"):
        Client(plain.replace("http:", "https:")).list_users()
    assert not waits


def test_extra_headers_are_sent_and_never_shown(server, monkeypatch):
    with proxy_to(server.url) as (proxy, seen):
        monkeypatch.setenv("http_proxy", proxy)
        client = Client(headers={"x-gateway-key": "hidden-key\n"})
        server.faults.append(Fault(status=400, body='{"errors": [{"message": "Bad hidden-key"}]}'))
        with pytest.raises(errors.InvalidRequestError, match=r"Bad \*\*\*$"):
            client.list_users()
    assert "\r\nX-Gateway-Key: hidden-key\r\n" in seen[0]


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(
    ("no_proxy", "used"), [(".corp.example", True), ("localhost, 127.0.0.1", False), ("127.0.0.0/8", False)]
)
def test_a_proxy_is_used_as_the_environment_says(server, authority, monkeypatch, scheme, no_proxy, used):
    with tls_front(server.url, authority) as secure:
        url = secure if scheme == "https" else server.url
        with proxy_to(url) as (proxy, seen):
            monkeypatch.setenv(f"{scheme}_proxy", proxy.replace("http://", "me:p%40ss@"))
            monkeypatch.setenv("no_proxy", no_proxy)
            assert Client(url, ca_bundle=authority).whoami() == "admin"
    assert [base64.b64encode(b"me:p@ss").decode() in request for request in seen] == [True] * used


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_refuses_or_is_absent_is_named(server, monkeypatch, waits, scheme):
    with proxy_to("http://bitbucket.invalid") as (proxy, _):
        monkeypatch.setenv(f"{scheme}_proxy", proxy)
        client = Client(server.url.replace("http", scheme))
        with pytest.raises(errors.UnavailableError, match="no_proxy"):
            client.list_users()
    assert not waits
    with pytest.raises(errors.UnavailableError, match="nothing answers at the proxy"):
        Client(client.settings).list_users()
    assert len(waits) == 2


@pytest.mark.parametrize("proxy", ["ftp://me:hidden@127.0.0.1", "http://me:hidden@127.0.0.1:port", "http://"])
def test_a_malformed_proxy_is_named_and_not_quoted(server, monkeypatch, proxy):
    monkeypatch.setenv("http_proxy", proxy)
    with pytest.raises(errors.SettingsError, match="http_proxy") as refusal:
        Client()
    assert "hidden" not in str(refusal.value)


def test_an_answer_lost_behind_a_proxy_may_have_taken_effect(server, monkeypatch, waits):
    server.faults.append(Fault(method="POST", times=1, after=True, drop=True))
    with proxy_to(server.url) as (proxy, _):
        monkeypatch.setenv("http_proxy", proxy)
        Client().create_group("new")
    assert [request.method for request in server.requests] == ["POST", "POST"]


def test_a_closed_client_connects_again(client):
    client.close()
    assert client.whoami() == "admin"
