"""A study's keys as nested tables, before they are checked: read from TOML, and merged."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from catmodel.errors import InputError


def parsed(text: str, path: str | PathLike[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}{_toml_advice(text, str(error))}", path) from None


def _toml_advice(text: str, error: str) -> str:
    """How to mend the two usual slips on the line that an error names."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return "; write a path with / in place of \\"
    return "; write a large number as 1_000_000" if re.search(r"=\s*\d{1,3}([,. ]\d{3})+\b", line) else ""


def steps_found(node: Any, steps: Iterable[str | int]) -> list[Any]:
    """Those of some steps that lead somewhere. The others are pydantic's names for a union's members."""
    found = []
    for step in steps:
        if (isinstance(node, dict) and step in node) or (isinstance(node, list) and step in range(len(node))):
            found.append(step)
            node = node[step]  # type: ignore[index]
    return found


def merge(base: Any, change: Any, depth: int = 0) -> Any:
    """Tables merge key by key. A curve, treaty or trigger of another kind starts afresh."""
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return change
    if depth > 1 and any(base.get(tag) != change[tag] for tag in ("model", "type") if tag in change):
        return change
    if depth == 0 and all(isinstance(each.get("ground_motion"), dict) for each in (base, change)):
        base = base | {"ground_motion": without_rivals(base["ground_motion"], change["ground_motion"])}
    return base | {key: merge(base.get(key), value, depth + 1) for key, value in change.items()}


def without_rivals(ground_motion: dict[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """A model takes the place of a logic tree or of another model with its arguments, and so does a tree."""
    gone = {"model", "arguments"} if "logic_tree" in change else set()
    if change.get("model", ground_motion.get("model")) != ground_motion.get("model"):
        gone |= {"logic_tree", "arguments"}
    return {key: value for key, value in ground_motion.items() if key not in gone}
