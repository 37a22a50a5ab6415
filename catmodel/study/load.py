"""From a TOML file and some overrides to a validated study, or to one message that says what is wrong."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from catmodel.errors import InputError, suggest
from catmodel.notices import Notices, assume, warn
from catmodel.readers.formats.text import read_text
from catmodel.settings import Section
from catmodel.study.extending import FIRST_KEYS, Layer, extended, layers_of
from catmodel.study.keys import merge, parsed, steps_found, without_rivals
from catmodel.study.schema import Study, View

if TYPE_CHECKING:
    from catmodel.study.job.draft import Draft

S = TypeVar("S", bound=Section)

#: Dotted keys with their values, or ``KEY=VALUE`` texts in which the value is TOML.
Overrides = Mapping[str, Any] | Iterable[str]

_POSITION = re.compile(r"[0-9]{1,9}")
_VIEW_NAME = re.compile(r"\w[\w .+-]{0,79}(?<![ .])")


def load_study(
    path: str | PathLike[str],
    *,
    as_of: date | str | None = None,
    views: Sequence[str] = (),
    overrides: Overrides = (),
) -> Study:
    """Read and check a study file, or the study that an OpenQuake job stands for.

    ``views`` keeps only those views, and any that they blend or are fitted to.
    """
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".csv"):
        raise InputError("this is a table, not a study; `catmodel init DIR --exposure FILE` writes one", path)
    changes = dict(overrides) if isinstance(overrides, Mapping) else dict(map(parse_override, overrides))
    job, text = None, ""
    if Path(path).suffix.lower() == ".ini":
        job, changes = _translated(path, changes)
        given = job.as_given()
    else:
        given = parsed(text := read_text(path), path)
    first = {key: value for key, value in changes.items() if key in FIRST_KEYS}
    layers = layers_of(given | first, text, path, Path(path).parent)
    given = extended(layers, whole=any("exposure" in key.split(".") for key in changes))
    for key, value in changes.items():
        if key not in first:
            set_key(given, key, value)
    if as_of is not None:
        given["as_of"] = parse_date(as_of, "--as-of")
    elif "as_of" not in given:
        given["as_of"] = datetime.now(UTC).date()
        assume("as_of", f"{given['as_of']}, the day of the run")
    given.setdefault("name", Path(path).stem)
    try:
        study = _validate(_with_whole_views(given, path), Path(path).parent)
    except ValidationError as error:
        problem = _explain(error.errors(), given, text, changes, path)
        if job and (origin := job.origin_of(problem.place or "")):
            problem = origin.error(problem.cause)
        raise _in_its_file(problem, layers) from None
    _warn_of_idle_faults(study)
    if study.caveat:
        warn(study.caveat, "grave")
    return _select(study, views, path)


def _translated(path: str | PathLike[str], changes: dict[str, Any]) -> tuple["Draft", dict[str, Any]]:
    """A job with the changes to its own keys, and the other changes, which are the study's."""
    from catmodel.study.job.translation import COUNTED_PATHS, is_for_the_job, translate

    job = translate(path, {key: value for key, value in changes.items() if is_for_the_job(key)})
    Notices(job.warnings).replay()
    if any(re.search(r"simulation(\.paths)?$", key) for key in changes):
        job.settings.pop(COUNTED_PATHS, None)
    elif job.paths_remark:
        warn(job.paths_remark)
    return job, {key: value for key, value in changes.items() if not is_for_the_job(key)}


def study_of(given: dict[str, Any]) -> Study:
    """A study from its keys, with paths relative to the working folder."""
    try:
        return _validate(_with_whole_views(given, ""), Path.cwd())
    except ValidationError as error:
        raise _explain(error.errors(), given, "", {}, "") from None


def validate_section(section: type[S], given: dict[str, Any], prefix: str = "") -> S:
    """One section from its keys. An error names the key after ``prefix``."""
    try:
        return section.model_validate(given)
    except ValidationError as error:
        problem = _explain(error.errors(), given, "", {}, "")
        raise InputError(problem.cause, place=f"{prefix}{problem.place}") from None


def parse_date(day: date | str, flag: str) -> date:
    try:
        return day if isinstance(day, date) else date.fromisoformat(day)
    except ValueError:
        raise InputError(f"'{day}' is not a date such as 2016-08-24", place=flag) from None


def parse_override(text: str) -> tuple[str, Any]:
    """The key and the value of ``KEY=VALUE``."""
    if (shown := text.encode(errors="replace").decode()) != text:
        raise InputError("it is not in UTF-8; check the terminal's encoding", place=f"--set {shown}")
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError("expected KEY=VALUE, as in simulation.paths=1000", place=f"--set {text}")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError) as error:
        if value and value[0] not in "[{\"'":  # text whose quotes the shell took
            return key, value
        raise InputError(f"the value is not valid TOML: {error}", place=f"--set {text}") from None


def set_key(given: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key, in which a number stands for a place in a list."""
    steps = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^.\[\]]+)', key)] or [key]
    node: Any = given
    for depth, step in enumerate(steps):
        index: int | str = step
        if isinstance(node, list) and _POSITION.fullmatch(step) and int(step) < len(node):
            index = int(step)
        elif not isinstance(node, dict):
            kind = f"a list of {len(node)}, counted from 0" if isinstance(node, list) else "not a table"
            raise InputError(f"{'.'.join(steps[:depth])} is {kind}", place=f"--set {key}")
        if depth == len(steps) - 1:
            if steps[-2:-1] == ["ground_motion"] and isinstance(node, dict):
                for rival in node.keys() - without_rivals(node, {step: value}).keys():
                    del node[rival]
            node[index] = deepcopy(value)
        else:
            node = node.setdefault(index, {}) if isinstance(node, dict) else node[index]
    if isinstance(views := given.get("views"), dict):
        for name, view in views.items():
            if steps_found(view, steps) == steps:
                warn(f"view {name} sets {key} itself, so --set {key} does not reach it")


def _with_whole_views(given: dict[str, Any], path: str | PathLike[str]) -> dict[str, Any]:
    views = given.get("views") or {"base": {}}
    if not isinstance(views, dict):
        raise InputError("expected a table for each view, as in [views.base]", path, "views")
    shared = {key: value for key, value in given.items() if key in View.model_fields}
    whole = {name: merge(shared, view) for name, view in views.items()}
    for name, view in whole.items():
        if not _VIEW_NAME.fullmatch(name) or [other.lower() for other in views].count(name.lower()) > 1:
            cause = (
                "a view's name is also a folder's: use letters, digits, spaces and . + - _, unlike any other"
            )
            raise InputError(cause, path, f"views.{name}")
        if isinstance(view, dict) and view.get("blend") and "sources" not in views[name]:
            view["sources"] = []
        if isinstance(view, dict) and "sources" not in view:
            models = [model for key, model in (("catalogue", "gridded"), ("faults", "faults")) if key in view]
            view["sources"] = [{"model": model} for model in models if "scenario" not in view]
    return given | {"views": whole}


def _validate(whole: dict[str, Any], folder: Path) -> Study:
    try:
        return Study.model_validate(whole, context={"folder": folder})
    except ValidationError as error:
        # A shared section may lack a key that every view supplies. It then stands in the views alone.
        if any(each["type"] != "missing" or each["loc"][0] == "views" for each in error.errors()):
            raise
        partial = {each["loc"][0] for each in error.errors()}
        rest = {key: value for key, value in whole.items() if key not in partial}
        return Study.model_validate(rest, context={"folder": folder})


def _warn_of_idle_faults(study: Study) -> None:
    """A view that lists its sources does not gain one when [faults] is added to the study."""
    sources = [source for view in study.views.values() if view.faults for source in view.sources]
    if sources and not any(
        "faults" in (source.model, getattr(source, "prior", None)) or getattr(source, "fault_taper", None)
        for source in sources
    ):
        warn('[faults] adds no earthquakes, since no view has { model = "faults" } among its `sources`')


def _select(study: Study, names: Sequence[str], path: str | PathLike[str]) -> Study:
    for name in names:
        if name not in study.views:
            raise InputError(f"there is no view '{name}'; {suggest(name, study.views)}", path, "--view")
    wanted = {*names, *(other for name in names for other in study.views[name].blend)}
    wanted |= {other for name in wanted for other in study.views[name].fitted_views}
    kept = {name: view for name, view in study.views.items() if name in wanted or not names}
    return study.model_copy(update={"views": kept})


def _explain(
    errors: list[ErrorDetails],
    given: dict[str, Any],
    text: str,
    changes: Mapping[str, Any],
    path: str | PathLike[str],
) -> InputError:
    """The first error, in the words of the study file."""
    first = errors[0]
    about = steps_found(given, first["loc"])
    # A value that fits no member of a union fails once for each, and the nearest member says most.
    rivals = [error for error in errors if steps_found(given, error["loc"])[: len(about)] == about]
    error = max(rivals, key=lambda e: (e["type"] == "unknown_key", len(steps_found(given, e["loc"]))))
    steps = steps_found(given, error["loc"])
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "unknown_key":
        steps.append(error["ctx"]["key"])
        if steps[-1] in ("as_of", "currency", "description", *FIRST_KEYS) and len(steps) > 1:
            cause = "unknown key here; the study's own goes above the first [section]"
    elif error["type"] == "missing":
        cause = f"the key '{error['loc'][-1]}' is missing"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"expected a table of keys, not {error['input']!r}"
        if len(steps) == 2 and steps[0] in ("reinsurance", "rates", "bonds", "views"):
            cause += f"; each needs a name of your own, as in [{steps[0]}.first]"
    elif error["type"] in ("tuple_type", "list_type"):
        cause = "expected a list, in square brackets"
    elif error["type"] != "value_error" and not isinstance(error["input"], dict | list):
        cause += f", not {error['input']!r}"
    key = ".".join(map(str, steps))
    line = _line_of(steps, text)
    for name in changes:
        if f"{key}.".startswith(f"{name}.") or (not line and name.startswith(f"{key}.")):
            return InputError(cause, path, f"--set {name}")
    return InputError(cause, path, f"line {line}, {key}" if line else key)


def _in_its_file(problem: InputError, layers: Sequence[Layer]) -> InputError:
    """An error in a key that the study takes from a file which it extends names that file."""
    key = re.sub(r"^line \d+, ", "", problem.place or "")
    steps = [int(step) if _POSITION.fullmatch(step) else step for step in key.split(".")]
    writer = next((each for each in reversed(layers) if steps_found(each.keys, steps) == steps), layers[-1])
    if writer is layers[-1] or problem.cause.endswith("is missing"):
        return problem
    line = _line_of(steps, writer.text)
    return InputError(problem.cause, writer.path, f"line {line}, {key}" if line else key)


def _line_of(steps: list[Any], text: str) -> int | None:
    """Where a key is written: the first place at which its names have all stood, in order."""
    bare, position = re.sub(r"(?m)^\s*?#.*$", lambda comment: re.sub(".", " ", comment[0]), text), None
    for name in (step for step in steps if isinstance(step, str)):
        match = re.compile(rf"(?<![\w/-]){re.escape(name)}[\"']?\s*[=.\]]").search(bare, position or 0)
        if match is None:
            return None
        position = match.end()
    return None if position is None else bare.count("\n", 0, position) + 1
