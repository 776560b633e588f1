"""Pooled connections, with TLS, proxies, and logs kept free of passwords."""

import logging
import os
import re
import ssl
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies

import truststore
from urllib3 import PoolManager, ProxyManager, Retry, Timeout, make_headers
from urllib3.exceptions import LocationValueError
from urllib3.util import parse_url

from .errors import SettingsError
from .settings import Settings

_PASSWORD = re.compile(r"(?<=password=)[^&\s'\"]*")
_ONE_ATTEMPT = Retry(total=False)


def _redact(record: logging.LogRecord) -> bool:
    if "password=" in (message := record.getMessage()):
        record.msg, record.args = _PASSWORD.sub("***", message), ()
    return True


# Bitbucket takes a new user's password in the URL, and urllib3 logs URLs.
for _logger in ("connection", "connectionpool", "poolmanager", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_logger}").addFilter(_redact)


class Request(NamedTuple):
    method: str
    target: str
    """The path below the base address, with its query."""
    headers: Mapping[str, str]
    body: bytes | None


class Response(NamedTuple):
    status_code: int
    headers: Mapping[str, str]
    content: bytes


class Connection:
    """It keeps no cookie, follows no redirect, reads no `.netrc` and repeats no request."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._manager = _pool_manager(settings)
        # A proxy that is not tunnelled through is told the whole address.
        forwarded = isinstance(self._manager, ProxyManager) and settings.url.startswith("http:")
        self._base = settings.url if forwarded else urlsplit(settings.url).path
        try:
            self._pool = self._manager.connection_from_url(settings.url)
        except LocationValueError:
            raise SettingsError(f"BITBUCKET_URL: {settings.url} names no valid host.") from None

    def exchange(self, request: Request) -> Response:
        """Raises urllib3's exceptions. They can quote the URL, so none may be shown or chained."""
        answer = self._pool.urlopen(
            request.method,
            self._base + request.target,
            request.body,
            request.headers,
            retries=_ONE_ATTEMPT,
            redirect=False,
            assert_same_host=False,
        )
        return Response(answer.status, answer.headers, answer.data)

    def close(self) -> None:
        """Drop the open connections. A later request opens another."""
        self._manager.clear()
        used, self._pool = self._pool, self._manager.connection_from_url(self._settings.url)
        used.close()


def _pool_manager(settings: Settings) -> PoolManager:
    proxy = _proxy_for(settings.url)
    uses_tls = any(url.startswith("https:") for url in (settings.url, proxy))
    tls = _tls(settings) if uses_tls else None
    options: dict[str, Any] = {
        "maxsize": settings.concurrency,
        "timeout": Timeout(settings.timeout),
        "ssl_context": tls,
    }
    if not proxy:
        return PoolManager(**options)
    try:
        address = parse_url(proxy)
        user, _, password = map(unquote, (address.auth or "").partition(":"))
        bare = address._replace(auth=None).url
        if proxy.startswith("socks") and find_spec("socks"):
            from urllib3.contrib.socks import SOCKSProxyManager

            return SOCKSProxyManager(bare, user or None, password or None, **options)
        if address.host:
            headers = make_headers(proxy_basic_auth=f"{user}:{password}") if user else None
            return ProxyManager(bare, proxy_headers=headers, proxy_ssl_context=tls, **options)
    except ValueError:
        pass
    # The proxy's address is not quoted, since it can hold a password.
    raise SettingsError(
        f"The proxy for {settings.url} cannot be used. Set {urlsplit(settings.url).scheme}_proxy to an "
        "address such as http://proxy.example.com:3128 (a SOCKS proxy needs the package PySocks), or "
        "list the server in no_proxy."
    )


def _proxy_for(url: str) -> str:
    if not getproxies():
        return ""
    # requests is slow to import, and only it reads address ranges in no_proxy.
    from requests.utils import get_environ_proxies, select_proxy

    proxy = select_proxy(url, get_environ_proxies(url)) or ""
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


def _tls(settings: Settings) -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if bundle := settings.ca_bundle or os.environ.get("REQUESTS_CA_BUNDLE"):
        try:
            context.load_verify_locations(bundle)
        except OSError:
            raise SettingsError(
                f"The CA bundle {bundle} holds no certificate. Set BITBUCKET_CA_BUNDLE to a PEM file."
            ) from None
    if settings.client_cert:
        # Some servers ask for the certificate only once they have seen the path.
        context.post_handshake_auth = True
        try:
            # Without a password, OpenSSL would ask for one on a terminal that a provider has not.
            context.load_cert_chain(settings.client_cert, settings.client_key, password="")
        except OSError:
            raise SettingsError(
                f"Cannot use the client certificate {settings.client_cert}. BITBUCKET_CLIENT_CERT must be a "
                "PEM file, with its own unencrypted key in the same file or in BITBUCKET_CLIENT_KEY."
            ) from None
    return context
