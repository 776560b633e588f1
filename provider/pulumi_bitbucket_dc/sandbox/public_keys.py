"""The text of an SSH public key."""

import base64
import hashlib
from dataclasses import dataclass

_ALGORITHMS = {
    "ssh-rsa": ("RSA", None),
    "ssh-dss": ("DSA", 1024),
    "ssh-ed25519": ("ED25519", 256),
    "sk-ssh-ed25519@openssh.com": ("ED25519-SK", 256),
    "sk-ecdsa-sha2-nistp256@openssh.com": ("ECDSA-SK", 256),
    **{f"ecdsa-sha2-nistp{bits}": ("ECDSA", bits) for bits in (256, 384, 521)},
}


@dataclass(frozen=True)
class PublicKey:
    algorithm: str
    bits: int
    fingerprint: str


def material(text: str) -> str:
    """The type and the key, without the comment."""
    return " ".join(text.split()[:2])


def comment(text: str) -> str | None:
    return " ".join(text.split()[2:]) or None


def parse(text: str) -> PublicKey | None:
    kind, _, encoded = material(text).partition(" ")
    try:
        blob = base64.b64decode(encoded, validate=True)
    except ValueError:
        return None
    fields = _fields(blob)
    if kind not in _ALGORITHMS or len(fields) < 2 or fields[0] != kind.encode():
        return None
    algorithm, bits = _ALGORITHMS[kind]
    digest = base64.b64encode(hashlib.sha256(blob).digest()).decode().rstrip("=")
    return PublicKey(algorithm, bits or int.from_bytes(fields[-1]).bit_length(), f"SHA256:{digest}")


def _fields(blob: bytes) -> list[bytes]:
    """Each field follows its length. A blob that is cut short has none."""
    fields = []
    while blob:
        end = 4 + int.from_bytes(blob[:4])
        if end > len(blob):
            return []
        fields.append(blob[4:end])
        blob = blob[end:]
    return fields
