"""SSH access keys."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...model.keys import PublicKey
from ...model.levels import LADDERS, Level, rank
from ...model.names import Kind
from ...plan.changes import KeyChange
from .base import Entry, Store


class AccessKeys(Store[KeyChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        found: dict[PublicKey, tuple[PublicKey, Level]] = {}
        ladder = LADDERS[self.scope.kind]
        for info in self.client.list_access_keys(self.scope):
            key, level = info.key.public_key(), info.permission
            if level not in (ladder["read"], ladder["write"]) or not isinstance(level, Level):
                # A key with a level that cannot be declared is left as it is, like one that cannot be read.
                key, level = replace(key, text=""), ladder["admin"]
            if key in found:
                twin, other = found[key]
                key, level = replace(twin, ids=twin.ids + key.ids), max(level, other, key=rank)
            found[key] = key, level
        yield from (Entry(key, level) for key, level in found.values())

    def write(self, batch: Sequence[KeyChange]) -> None:
        key, level = batch[0].subject, batch[0].after
        if level and batch[0].before is None:
            added = self.client.add_access_key(self.scope, key.text, level, label=key.label)
            self.key_ids.setdefault(key, added.key.id)
            return
        for number in key.ids:
            if level:
                self.client.set_access_key_level(self.scope, number, level)
            else:
                self.client.remove_access_key(self.scope, number)
