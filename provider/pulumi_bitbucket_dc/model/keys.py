"""SSH public keys, which Bitbucket tells apart by their material alone."""

import base64
import binascii
import hashlib
import re
from dataclasses import dataclass, field
from typing import ClassVar, Self

from .names import Kind, Name

# How many fields the material of each algorithm has, its own name included.
_FIELDS = {
    "ssh-ed25519": 2,
    "ssh-rsa": 3,
    "ssh-dss": 5,
    "ecdsa-sha2-nistp256": 3,
    "ecdsa-sha2-nistp384": 3,
    "ecdsa-sha2-nistp521": 3,
    "sk-ssh-ed25519@openssh.com": 3,
    "sk-ecdsa-sha2-nistp256@openssh.com": 4,
}
_PRIVATE = re.compile(r"PRIVATE KEY|PuTTY-User-Key-File|b3BlbnNzaC1rZXk")


@dataclass(frozen=True, slots=True)
class PublicKey:
    kind: ClassVar[Kind] = Kind.KEY

    fingerprint: str
    text: str = field(default="", compare=False)
    """The algorithm and the material, without a comment. Empty where only the server's id is known."""
    label: str = field(default="", compare=False)
    ids: tuple[int, ...] = field(default=(), compare=False)
    """The server's numbers for it. Some servers store the same material twice."""

    @classmethod
    def parse(cls, text: str, label: str | None = None, ids: tuple[int, ...] = ()) -> Self:
        """Read a line of a `.pub` file. An error never quotes it, since it may be a secret."""
        if _PRIVATE.search(text):
            raise ValueError(
                "this is a private key. Replace it, as it is exposed, and give the .pub file's line"
            )
        algorithm, *words = text.split() or [""]
        # Material that was pasted with line breaks comes in several words.
        for count in range(1, len(words) + 1):
            if material := _material(algorithm, "".join(words[:count])):
                digest = base64.b64encode(hashlib.sha256(material).digest()).decode().rstrip("=")
                line = f"{algorithm} {base64.b64encode(material).decode()}"
                return cls(f"SHA256:{digest}", line, label or " ".join(words[count:]), ids)
        raise ValueError('this is not an SSH public key. Give the whole line of the .pub file: "ssh-… AAAA…"')

    @classmethod
    def numbered(cls, number: int, label: str = "") -> Self:
        return cls(f"id {number}", label=label, ids=(number,))

    @property
    def name(self) -> Name:
        return Name(self.label or self.fingerprint)

    @property
    def is_known(self) -> bool:
        return bool(self.text)

    def __str__(self) -> str:
        return f'key "{self.name}"'


def _material(algorithm: str, encoded: str) -> bytes | None:
    """The bytes, if they are a whole key of that algorithm."""
    try:
        material = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except (binascii.Error, ValueError):
        return None
    fields, at = [], 0
    while at < len(material):
        start = at + 4
        at = start + int.from_bytes(material[at:start])
        fields.append(material[start:at])
    is_whole = at == len(material) and len(fields) == _FIELDS.get(algorithm, max(len(fields), 2))
    return material if is_whole and fields[0] == algorithm.encode(errors="replace") else None
