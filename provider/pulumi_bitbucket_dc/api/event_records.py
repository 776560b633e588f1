"""Bitbucket's answers about its audit log. Wording varies with version and language; keys do not."""

from pydantic import AwareDatetime, Field

from .records import Record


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
    affected_objects: list[Party] = []
    changed_values: list[ChangedValue] = []
    extra_attributes: list[Attribute] = []


class Paging(Record):
    last_page: bool
    next_page_cursor: str | None = None


class EventPage(Record):
    entities: list[EventInfo]
    paging_info: Paging
