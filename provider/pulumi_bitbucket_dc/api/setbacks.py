"""From an attempt that got no answer to a reason for another, or to an error that waiting cannot cure."""

import re
import ssl
from dataclasses import dataclass
from http.client import RemoteDisconnected

from urllib3 import exceptions as failures
from urllib3.util.ssl_match_hostname import CertificateError

from .errors import UnavailableError
from .settings import Settings

# These match OpenSSL's codes in `SSLError.reason`, which are the same on every system.
_CERTIFICATE_REFUSED = re.compile(
    r"ALERT_(.*CERTIFICATE|UNKNOWN_CA|ACCESS_DENIED|HANDSHAKE_FAILURE|DECRYPT_)"
)
_NOT_TLS = re.compile(r"WRONG_VERSION_NUMBER|UNKNOWN_PROTOCOL|PACKET_LENGTH_TOO_LONG|RECORD_LAYER_FAILURE")
_NOTHING_IN_COMMON = re.compile(r"PROTOCOL|INSUFFICIENT_SECURITY|TOO_SMALL|RENEGOTIATION|UNRECOGNIZED_NAME")
# http.client tells a refused tunnel by its text alone.
_TUNNEL_REFUSED = re.compile(r"Tunnel connection failed: (?!408|429)(4\d\d)")

CHECK_PROXY = "Check https_proxy or http_proxy and the credentials in it, or list the server in no_proxy."
SET_CLIENT_CERTIFICATE = (
    "Set BITBUCKET_CLIENT_CERT and BITBUCKET_CLIENT_KEY to the PEM files of a certificate that it accepts."
)


@dataclass(frozen=True)
class Setback:
    """An attempt that is worth repeating."""

    cause: str
    retry_after: str | None = None
    rate_limited: bool = False
    unsent: bool = False
    """The request cannot have taken effect."""
    suspect: bool = False
    """From a server that has never answered, this is more likely a wrong setting than a bad moment."""
    cure: str = "Check the server and BITBUCKET_URL, then run the same command again."


def diagnose(failure: Exception, settings: Settings, *, has_answered: bool) -> Setback | UnavailableError:
    cause = _root_cause(failure)
    if final := _incurable(cause, settings, has_answered):
        return UnavailableError(final)
    if isinstance(cause, failures.NewConnectionError):
        if isinstance(failure, failures.ProxyError):
            return Setback("nothing answers at the proxy", unsent=True, suspect=True, cure=CHECK_PROXY)
        return Setback("nothing answers at that address", unsent=True, suspect=True)
    if isinstance(cause, failures.TimeoutError | TimeoutError):
        return Setback(f"no answer within {settings.timeout:g} s (BITBUCKET_TIMEOUT)")
    if (
        settings.url.startswith("https:")
        and not has_answered
        and isinstance(cause, ssl.SSLError | ConnectionError)
    ):
        # A server that hangs up for want of a certificate can do so before its alert is read.
        return Setback(
            "the server hung up, as one does that wants a client certificate",
            suspect=not isinstance(cause, RemoteDisconnected),
            cure=f"{SET_CLIENT_CERTIFICATE} If it wants none, run the same command again.",
        )
    if isinstance(failure, failures.ProxyError):
        return Setback("the connection through the proxy failed", cure=CHECK_PROXY)
    return Setback("the connection failed")


def _root_cause(failure: BaseException) -> BaseException:
    """urllib3 passes what it caught as an argument of its own exception."""
    inner = next((it for it in failure.args if isinstance(it, BaseException)), None)
    return _root_cause(inner) if inner else failure


def _incurable(cause: BaseException, settings: Settings, has_answered: bool) -> str | None:
    url = settings.url
    if isinstance(cause, ssl.SSLCertVerificationError | CertificateError):
        return (
            f"The TLS certificate of {url} is not trusted, has expired, or is for another host. "
            "Set BITBUCKET_CA_BUNDLE to the PEM file of the authority that signed it."
        )
    if refused := _TUNNEL_REFUSED.match(str(cause)):
        return f"The proxy refused to connect to {url} ({refused[1]}). {CHECK_PROXY}"
    if has_answered or not isinstance(cause, ssl.SSLError):
        return None
    reason = getattr(cause, "reason", None) or ""
    if _CERTIFICATE_REFUSED.search(reason):
        did = (
            f"refused {settings.client_cert}"
            if settings.client_cert
            else "seems to want a client certificate"
        )
        return f"The server at {url} {did} ({reason}). {SET_CLIENT_CERTIFICATE}"
    if _NOT_TLS.search(reason):
        return f"{url} does not speak TLS. Check the scheme and port in BITBUCKET_URL and https_proxy."
    if _NOTHING_IN_COMMON.search(reason):
        return (
            f"No secure connection can be agreed with {url} ({reason}). Check BITBUCKET_URL, and that the "
            "server offers TLS 1.2 or later."
        )
    return None
