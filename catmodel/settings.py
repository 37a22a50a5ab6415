"""The parts from which every section of a study file is made."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError, core_schema

from catmodel.errors import InputError, suggest
from catmodel.geo import Region

Positive = Annotated[float, Field(gt=0)]


T = TypeVar("T")


class Section(BaseModel):
    """An immutable table of a study file. The docstring under each key is its text in the manual."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_by_name=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in valid and key not in cls.model_fields:
                    details = {"key": key, "hint": suggest(key, valid)}
                    raise PydanticCustomError("unknown_key", "unknown key; {hint}", details)
        return given

    def named_code(self) -> str:
        """A hash of any other package's code that its keys only name, on which stored results depend."""
        return ""


class Inherited(str):
    """A text from a file that a study extends. If it is a path, it starts from that file's folder."""

    folder: Path


class Location(str):
    """Where an input is: a path, made absolute against the study's folder, a URL, or a service.

    A run fetches what is remote before any reader sees it, and identifies each input by its content.
    """

    @property
    def is_remote(self) -> bool:
        return re.match(r"[a-z][a-z0-9]+:", self) is not None

    @classmethod
    def _resolve(cls, given: Any, info: ValidationInfo) -> "Location":
        if not isinstance(given, str | os.PathLike) or not str(given):
            raise ValueError("expected a path, a URL or a service")
        location = cls(given)
        folder = given.folder if isinstance(given, Inherited) else (info.context or {}).get("folder")
        if location.is_remote or folder is None:
            return location
        return cls(Path(folder, Path(location).expanduser()).resolve())

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, __: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            cls._resolve, serialization=core_schema.plain_serializer_function_ser_schema(lambda value: value)
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, _: Any, __: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"type": "string", "format": "location"}


def map_locations(value: T, change: Callable[[Location], Location]) -> T:
    """A copy of some settings, with ``change`` applied to every location inside them."""
    changed: Any = value
    if isinstance(value, Location):
        changed = change(value)
    elif isinstance(value, BaseModel):
        inner = {name: map_locations(getattr(value, name), change) for name in value.model_fields_set}
        changed = value.model_copy(update=inner)
    elif isinstance(value, dict):
        changed = {key: map_locations(item, change) for key, item in value.items()}
    elif type(value) in (list, tuple) and isinstance(value, list | tuple):
        changed = type(value)(map_locations(item, change) for item in value)
    return changed


def locations(value: Any) -> list[Location]:
    """The locations inside some settings."""
    found: list[Location] = []

    def note(location: Location) -> Location:
        found.append(location)
        return location

    map_locations(value, note)
    return sorted(found)


#: A box ``[west, south, east, north]`` or a list of ``[lon, lat]`` vertices, read as a `Region`.
Area = Annotated[
    Region,
    PlainValidator(lambda shape: shape if isinstance(shape, Region) else Region.of(shape)),
    PlainSerializer(
        lambda region: list(region.bounds) if region.is_box else list(map(list, region.vertices))
    ),
    WithJsonSchema({"type": "array", "items": {"type": ["number", "array"]}, "format": "region"}),
]


Point = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]


class PointGrid(Section):
    """Places in rows from west to east, laid out as OpenQuake lays out a region's sites."""

    area: Area
    """What the grid covers. It reaches up to one spacing beyond."""
    spacing_km: float = Field(ge=0.01, le=2000)
    """The distance between neighbours."""


#: Points ``[lon, lat]``, a file of them, or a grid.
Places = tuple[Point, ...] | PointGrid | Location


class TableOptions(Section):
    """The keys that settle what a table's own content cannot. Every section that names a table has them."""

    columns: dict[str, str] = {}
    """The file's heading for each column that is not recognised, as in `{ value = "Sum insured" }`."""
    sheet: str | None = None
    """The sheet of a workbook, or the member of a zip archive."""
    encoding: str | None = None
    """The text encoding, such as `cp1253`."""
    delimiter: str | None = None
    """The character between cells."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 03/04/2020."""


class ModelTable(Generic[T]):
    """The models of one kind, by name. An entry is ``"module:attribute"``, imported when first chosen.

    Where the entries are sections, ``Annotated[Base, table]`` is the type of a study key that holds one
    of them, told apart by its ``tag`` key.
    """

    def __init__(self, kind: str, entries: dict[str, str], tag: str = "model") -> None:
        self.kind, self.entries, self.tag = kind, entries, tag
        self._describing = False

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __getitem__(self, name: str) -> T:
        if name not in self.entries:
            raise InputError(f"unknown {self.kind} '{name}'; {suggest(name, self.entries)}")
        module, attribute = self.entries[name].split(":")
        return getattr(import_module(module), attribute)

    def _choose(self, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Section):
            return given
        if not isinstance(given, Mapping) or not isinstance(given.get(self.tag), str):
            raise ValueError(f"a {self.kind} needs the key '{self.tag}', one of {', '.join(self.entries)}")
        section: Any = self[given[self.tag]]
        return section.model_validate(given, context=info.context)

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        as_itself = core_schema.simple_ser_schema("any")
        return core_schema.with_info_plain_validator_function(self._choose, serialization=as_itself)

    def __get_pydantic_json_schema__(self, _: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        if self._describing:  # a model that holds others of its kind, as a hybrid trigger does
            return {"type": "object"}
        sections: list[Any] = [self[name] for name in self]
        for section in sections:
            section.model_rebuild()
        self._describing = True
        try:
            return handler(
                core_schema.union_schema([section.__pydantic_core_schema__ for section in sections])
            )
        finally:
            self._describing = False
