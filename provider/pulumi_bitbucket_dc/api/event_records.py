"""Bitbucket's answers about its audit log. Wording varies with version and language; keys do not."""

from typing import Annotated, TypeVar

from pydantic import (
    AwareDatetime,
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from .records import Record

T = TypeVar("T")
ListOrNull = Annotated[list[T], BeforeValidator(lambda items: items or [])]


class Party(Record, coerce_numbers_to_str=True):
    """An author or an affected object, under the name that it had then."""

    name: str | None = None
    type: str | None = None
    id: str | None = None


class EventType(Record):
    key: str | None = Field(default=None, alias="actionI18nKey")


class Attribute(Record, coerce_numbers_to_str=True):
    key: str | None = Field(default=None, alias="nameI18nKey")
    value: str | None = None


class ChangedValue(Record, coerce_numbers_to_str=True):
    field: str | None = Field(default=None, alias="i18nKey")
    before: str | None = Field(default=None, alias="from")
    after: str | None = Field(default=None, alias="to")


class EventInfo(Record):
    timestamp: AwareDatetime
    type: EventType
    author: Party = Party()
    affected_objects: ListOrNull[Party] = []
    changed_values: ListOrNull[ChangedValue] = []
    extra_attributes: ListOrNull[Attribute] = []

    def affected(self, type_: str) -> list[Party]:
        return [it for it in self.affected_objects if (it.type or "").upper() == type_.upper()]


def _none_if_unreadable(given: object, parse: ValidatorFunctionWrapHandler) -> object:
    try:
        return parse(given)
    except ValidationError:
        return None


class Paging(Record):
    last_page: bool
    next_page_cursor: str | None = None


class EventPage(Record):
    entities: list[Annotated[EventInfo | None, WrapValidator(_none_if_unreadable)]]
    """Any app can write to the log, and one odd event must not hide the others."""
    paging_info: Paging
