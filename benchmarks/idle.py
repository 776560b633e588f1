"""A dynamic resource that does nothing, and so costs what Pulumi itself does."""

from typing import Any

from pulumi import dynamic


class IdleProvider(dynamic.ResourceProvider):
    serialize_as_secret_always = False

    def create(self, props: dict[str, Any]) -> dynamic.CreateResult:
        return dynamic.CreateResult(props["name"], props)


class Idle(dynamic.Resource):
    pass


def declare(count: int) -> None:
    for number in range(count):
        Idle(IdleProvider(), f"idle-{number}", {"name": f"idle-{number}"})
