"""The hashes that name what is stored."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import Field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from catmodel.settings import Location, Section
from catmodel.store.code import code_digest
from catmodel.store.records import Flattener


class _ByContent(Flattener):
    """Sees files by content, sections by value, given or not, and only the compared fields of dataclasses."""

    def location(self, location: Location) -> Any:
        path = Path(location)
        if location.is_remote or not path.is_file():
            return super().location(location)
        return ["file", file_sha256(path)]

    def fields(self, instance: Any) -> Iterable[Field[Any]]:
        return [field for field in super().fields(instance) if field.compare]

    def section(self, section: BaseModel) -> Any:
        named = section.named_code() if isinstance(section, Section) else ""
        return super().section(section)[:-1] + [named] * bool(named)


def digest(*values: Any) -> str:
    """A name for some plain data, in which files count by their content and not by their path."""
    return _digest(_ByContent(), values)


def stage_key(work: Callable[..., Any] | None, *values: Any) -> str:
    """The name of what ``work`` makes of some values: a hash of the values, and of the code behind both.

    That code is all that ``work`` can reach through imports, and the modules of the values' classes with
    all that they import, in catmodel or in another package. So a corrected model is never served a result
    of the old one. Code that only prepares the values counts through them, and code that only presents the
    result does not count, even where the module of ``work`` imports it.
    """
    flatten = _ByContent()
    content = _digest(flatten, values)
    return digest(content, code_digest(flatten.modules, work))


@cache
def code_version() -> str:
    """A hash of all the code that `catmodel.run` can reach, which is all that can change a run."""
    return code_digest(["catmodel"])[:24]


def _digest(flatten: Flattener, values: tuple[Any, ...]) -> str:
    hasher = hashlib.sha256(json.dumps(flatten(values)).encode())
    for array in flatten.arrays:
        hasher.update(f"{array.dtype.str}{array.shape}".encode())
        hasher.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return hasher.hexdigest()[:24]


def file_sha256(path: Path) -> str:
    status = path.stat()
    return _file_digest(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def forget_files() -> None:
    """On Windows, a file that is edited in place may keep its size and both of its times."""
    _file_digest.cache_clear()


@cache
def _file_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
