"""The base classes of every mapping in a profile."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from v4l2_mock.profile.values import KeyPath, NestedMistakes

Findings = Iterator[tuple[KeyPath, str]]  # mistakes or warnings: the path of each, and its cause


def prefixed(where: KeyPath, found: Iterable[tuple[KeyPath, str]]) -> Findings:
    """Return the findings with `where` before each path."""
    return (((*where, *inner), cause) for inner, cause in found)


class ProfileModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def contradictions(self) -> Findings:
        """Yield what is wrong between keys that are each valid alone."""
        return iter(())

    @model_validator(mode="after")
    def _check(self) -> Self:
        if found := list(self.contradictions()):
            raise NestedMistakes(*found)
        return self

    def with_defaults(self, defaults: Mapping[str, object]) -> Self:
        """Return a copy with other values for the keys that were not written."""
        return self.model_copy(update={key: defaults[key] for key in defaults.keys() - self.model_fields_set})

    def misplaced(self, where: str, *keys: str) -> Findings:
        """Yield a mistake for each of `keys` that was written. `where` ends the sentence "it does not belong"."""
        for key in keys:
            assert key in type(self).model_fields, key  # a misspelt key would never be found
            if key in self.model_fields_set:
                yield (key,), f"{key!r} does not belong {where}"


class ListEntry(ProfileModel):
    """An item of a list, which may be written as the value of its main key alone."""

    main_key: ClassVar[str]

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: object) -> object:
        return {cls.main_key: value} if isinstance(value, str) or type(value) is int else value

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, object]:
        return {"anyOf": [{"type": ["string", "integer"]}, handler(schema)]}  # YAML takes 0x200f for a number
