"""Ground-motion logic trees in NRML: a branch set for each tectonic region."""

import tomllib
from typing import Any

from catmodel.errors import FilePath, InputError
from catmodel.readers.formats.xml import Node, read_xml
from catmodel.shaking.model_choice import choose_model
from catmodel.shaking.settings import DEFAULT, GroundMotionBranch, weights_add_up


def read_ground_motion_tree(path: FilePath) -> dict[str, tuple[GroundMotionBranch, ...]]:
    """The branches by region, as a study would write them. NRML's region ``*`` is the ``default``."""
    root = read_xml(path)
    if not (sets := root.children(".//logicTreeBranchSet")):
        raise root.error("there is no <logicTreeBranchSet>, so this is no ground-motion logic tree")
    tree: dict[str, tuple[GroundMotionBranch, ...]] = {}
    for branch_set in sets:
        if (kind := branch_set.string("uncertaintyType")) != "gmpeModel":
            raise branch_set.error(
                f"a ground-motion tree's branch sets are of the type gmpeModel, not {kind}"
            )
        for attribute in ("applyToSources", "applyToBranches", "applyToSourceType"):
            if branch_set.get(attribute):
                raise branch_set.error(f"{attribute} is not supported in a ground-motion tree")
        region = branch_set.string("applyToTectonicRegionType")
        if (region := DEFAULT if region == "*" else region) in tree:
            raise branch_set.error(f"the tectonic region '{region}' has a second branch set")
        tree[region] = tuple(map(_branch, branch_set.children("logicTreeBranch")))
        try:
            weights_add_up(tree[region])
        except ValueError as error:
            raise branch_set.error(f"in '{region}', {error}") from None
    return tree


def _branch(node: Node) -> GroundMotionBranch:
    weights = node.children("uncertaintyWeight") or [node.child("uncertaintyWeight")]
    if len({each.number() for each in weights}) > 1:
        raise weights[1].error("weights that vary by intensity measure are not supported")
    if not 0 <= (weight := weights[0].number()) <= 1:
        raise weights[0].error(f"a weight lies from 0 to 1, and this is {weight:g}")
    model = node.child("uncertaintyModel")
    try:
        name, arguments = model_of(model.string())
        arguments = {key: _value(text) for key, text in model.attributes().items()} | arguments
        choose_model(name, arguments)
    except InputError as error:
        raise model.error(error.cause) from None
    return GroundMotionBranch(model=name, arguments=arguments, weight=weight, name=node.get("branchID"))


def model_of(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the arguments in ``Name``, or in ``[Name]`` with lines of TOML after it."""
    if not (text := text.strip()).startswith("["):
        return text.removesuffix("()"), {}
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the model's arguments are not valid TOML: {error}") from None
    (name, arguments), *others = tables.items()
    if others or not isinstance(arguments, dict):
        raise InputError("a branch holds one model, as in [Name], with its arguments beneath")
    return name, arguments


def _value(text: str) -> Any:
    """An attribute's number or truth value, or else its text."""
    try:
        return (
            tomllib.loads(f"value = {text.lower()}")["value"] if text[:1] not in "\"'" else text.strip("\"'")
        )
    except (ValueError, RecursionError):
        return text
