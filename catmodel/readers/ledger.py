"""The record of what a reader took from a file, so that the rest can be listed and judged.

Every table and XML document keeps one from the moment that it is parsed, and `notices.later` settles it when
the reading ends. A new reader need do nothing.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath

from catmodel import notices
from catmodel.errors import FilePath, listing
from catmodel.readers.understood import note


@dataclass
class Ledger:
    """What has been taken from a table. Columns go by their position, and all its selections share one."""

    of_money: bool = False
    dropped: bool = False
    """Whether the reader only looked at the table, and has read the file again in another way."""
    used: set[int] = field(default_factory=set)
    passed_over: set[int] = field(default_factory=set)
    """The columns that the reader knows, or has warned of by itself. They are listed and not judged."""
    amounts: dict[int, None] = field(default_factory=dict)
    """The columns that were read as money, in order."""
    units_read: set[int] = field(default_factory=set)
    """The columns whose heading's unit the reader looked at."""
    units_unknown: set[int] = field(default_factory=set)
    formats_read: set[int] = field(default_factory=set)
    remarks_read: set[str] = field(default_factory=set)
    currencies: set[str] = field(default_factory=set)
    """Those in which the amounts were taken to be."""
    expected: set[str] = field(default_factory=set)
    """The study's currency and those that it has a rate for, with "" for a rate that names none."""
    advice: dict[str, str] = field(default_factory=dict)
    """What ends a warning about "amounts" or a "term", where the reader has a remedy."""


def list_unused(path: FilePath, parts: dict[str, Iterable[str]]) -> None:
    """Tell `inspect` and the report of the parts of a file that nothing read, by their kind."""
    lists = {kind: listing(names, 200) for kind, names in parts.items()}
    for kind, names in lists.items():
        if names:
            note(f"unused {kind}", names)
    if said := "; ".join(f"{kind}: {names}" for kind, names in lists.items() if names):
        notices.assume(notices.UNUSED + PurePath(path).name, said)
