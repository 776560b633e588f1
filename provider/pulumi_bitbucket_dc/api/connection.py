"""Pooled connections, with TLS trust, proxies, and logs kept free of passwords."""

import logging
import os
import re
import ssl
from typing import Any

import truststore
from requests import PreparedRequest, Response
from requests.adapters import HTTPAdapter
from requests.utils import get_environ_proxies

from .errors import SettingsError
from .settings import Settings

_PASSWORD = re.compile(r"(?<=password=)[^&\s'\"]*")


def _redact(record: logging.LogRecord) -> bool:
    if "password=" in (message := record.getMessage()):
        record.msg, record.args = _PASSWORD.sub("***", message), ()
    return True


# Bitbucket takes a new user's password in the URL, and urllib3 logs URLs.
for _logger in ("connection", "connectionpool", "poolmanager", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_logger}").addFilter(_redact)


class Connection(HTTPAdapter):
    """Used without a `Session`, so that no cookie is kept, no redirect followed and no `.netrc` read."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(pool_connections=1, pool_maxsize=settings.concurrency)
        self._timeout = settings.timeout
        self._proxies = get_environ_proxies(settings.url)
        self._trust = _trust(settings) if settings.url.startswith("https:") else None

    def exchange(self, request: PreparedRequest) -> Response:
        response = self.send(request, timeout=self._timeout, proxies=self._proxies)
        _ = response.content  # Reading the body hands the connection back to the pool.
        return response

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, pool = super().build_connection_pool_key_attributes(request, verify, cert)
        return host, {**pool, "ssl_context": self._trust} if self._trust else pool

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        """The pool's own context verifies. The inherited method would add certifi's authorities to it."""


def _trust(settings: Settings) -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if bundle := settings.ca_bundle or os.environ.get("REQUESTS_CA_BUNDLE"):
        try:
            context.load_verify_locations(bundle)
        except OSError:
            raise SettingsError(f"The CA bundle {bundle} holds no certificate. Give a PEM file.") from None
    return context
