"""What stands before a server in a company: TLS under a private authority, and a proxy. All on loopback."""

import select
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import trustme


@contextmanager
def listening(handler):
    """Gives the port."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def _relay(outer, url, first=b""):
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as inner:
        inner.sendall(first)
        while True:
            for source in select.select([outer, inner], [], [])[0]:
                if not (data := source.recv(65536)):
                    return
                (inner if source is outer else outer).sendall(data)


@contextmanager
def tls_front(url, bundle, *, client=None, version=ssl.TLSVersion.MAXIMUM_SUPPORTED):
    """Gives the https address, and writes the authority's certificate to `bundle`.

    With `client`, it demands a certificate, and writes one there with its key in a `.key` file beside it.
    """
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.maximum_version = version
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(bundle)
    if client:
        context.verify_mode = ssl.CERT_REQUIRED
        authority.configure_trust(context)
        issued = authority.issue_cert("client.example")
        issued.cert_chain_pems[0].write_to_path(client)
        issued.private_key_pem.write_to_path(client.with_suffix(".key"))

    class Front(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), context.wrap_socket(self.request, server_side=True) as outer:
                _relay(outer, url)

    with listening(Front) as port:
        yield f"https://127.0.0.1:{port}"


@contextmanager
def proxy_to(url):
    """A proxy that refuses every address but `url`. Gives its own, and each connection's first request."""
    seen = []

    class Proxy(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                first = self.request.recv(65536)
                seen.append(first.decode("latin-1"))
                if first.startswith(f"CONNECT {urlsplit(url).netloc} ".encode()):
                    self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                    _relay(self.request, url)
                elif f" {url}/".encode() in first:
                    _relay(self.request, url, first)
                else:
                    self.request.sendall(b"HTTP/1.1 407 Who are you\r\nContent-Length: 0\r\n\r\n")

    with listening(Proxy) as port:
        yield f"http://127.0.0.1:{port}", seen
