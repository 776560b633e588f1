"""Checked reading of a query string and a JSON body."""

from collections.abc import Collection, Mapping

from werkzeug import Request

from . import errors

_LONGEST_TEXT = 255
_MOST_DAYS = 1_000_000


def _required(name: str, value: str | None) -> str:
    if not value:
        raise errors.invalid(name, f"A value for {name} is required.")
    if len(value) > _LONGEST_TEXT:
        raise errors.invalid(name, f"The value of {name} is limited to {_LONGEST_TEXT} characters.")
    return value


def _filled(name: str, value: str | None) -> str:
    """A value to store. One that only names something may be blank, since directories hold such names."""
    return _required(name, value if value and value.strip() else None)


class Query:
    """Parameters that nothing asks for are ignored, as Bitbucket ignores them."""

    def __init__(self, request: Request) -> None:
        self._values = request.args

    def text(self, name: str) -> str:
        return self._values.get(name, "")

    def texts(self, name: str) -> list[str]:
        return self._values.getlist(name)

    def required(self, name: str) -> str:
        return _required(name, self._values.get(name))

    def filled(self, name: str) -> str:
        return _filled(name, self._values.get(name))

    def flag(self, name: str, default: bool) -> bool:
        value = self._values.get(name)
        return default if value is None else value.lower() != "false"

    def number(self, name: str, default: int) -> int:
        try:
            return int(self.text(name) or default)
        except ValueError:
            raise errors.invalid(name, f"The value of {name} must be a whole number.") from None

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        value = self.text(name).upper()
        if value and value not in choices:
            raise errors.invalid(name, f"The value of {name} must be one of {', '.join(choices)}.")
        return value or None


class Body:
    def __init__(self, fields: Mapping[str, object]) -> None:
        self._fields = fields

    @classmethod
    def of(cls, request: Request) -> "Body":
        if not request.is_json:
            raise errors.ApiError(415, "The request body must be application/json.")
        fields = request.get_json(silent=True)
        if not isinstance(fields, dict):
            raise errors.invalid(None, "The request body must be a JSON object.")
        return cls(fields)

    @classmethod
    def each_of(cls, request: Request) -> list["Body"]:
        items = request.get_json(silent=True)
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise errors.invalid(None, "The request body must be a JSON array of objects.")
        return [cls(item) for item in items]

    def text(self, name: str) -> str | None:
        value = self._fields.get(name)
        if value is not None and not isinstance(value, str):
            raise errors.invalid(name, f"The value of {name} must be a string.")
        return value

    def required(self, name: str) -> str:
        return _required(name, self.text(name))

    def filled(self, name: str) -> str:
        return _filled(name, self.text(name))

    def replacement(self, name: str) -> str | None:
        """A field that may be left out, but not blank."""
        return None if self.text(name) is None else self.filled(name)

    def texts(self, name: str) -> list[str]:
        values = self._fields.get(name)
        if not isinstance(values, list) or not values or not all(isinstance(v, str) for v in values):
            raise errors.invalid(name, f"The value of {name} must be a list of at least one name.")
        return values

    def flag(self, name: str, default: bool) -> bool:
        value = self._fields.get(name, default)
        if not isinstance(value, bool):
            raise errors.invalid(name, f"The value of {name} must be true or false.")
        return value

    def days(self, name: str) -> int | None:
        value = self._fields.get(name)
        if value is not None and not (type(value) is int and 0 < value <= _MOST_DAYS):
            raise errors.invalid(name, f"The value of {name} must be a positive number of days.")
        return value

    def value(self, name: str) -> object:
        return self._fields.get(name)

    def items(self, name: str) -> list[object]:
        """A list that may be empty or left out."""
        values = self._fields.get(name) or []
        if not isinstance(values, list):
            raise errors.invalid(name, f"The value of {name} must be a list.")
        return values

    def part(self, name: str) -> "Body":
        fields = self._fields.get(name, {})
        if not isinstance(fields, dict):
            raise errors.invalid(name, f"The value of {name} must be an object.")
        return Body(fields)
