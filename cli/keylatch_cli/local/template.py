"""Reading template.yaml, the one list of routes, tables, responses, plans and schedules."""

import importlib
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

Handler = Callable[[dict[str, Any], Any], Any]

_PACKAGED = Path(__file__).parents[1] / "application"
# A wheel carries the template and the functions. A checkout has them at its top.
APPLICATION = _PACKAGED if (_PACKAGED / "template.yaml").exists() else Path(__file__).parents[3]


if TYPE_CHECKING or yaml.__with_libyaml__:
    from yaml import CSafeLoader as SafeLoader  # ten times as fast
else:
    from yaml import SafeLoader


class _Loader(SafeLoader):
    """Reads CloudFormation's short tags, such as !Ref, as their long forms."""


def _long_form(loader: _Loader, name: str, node: yaml.Node) -> dict[str, Any]:
    value: Any = node.value
    if isinstance(node, yaml.SequenceNode):
        value = loader.construct_sequence(node, deep=True)
    elif isinstance(node, yaml.MappingNode):
        value = loader.construct_mapping(node, deep=True)
    return {name if name == "Ref" else f"Fn::{name}": value}


_Loader.add_multi_constructor("!", _long_form)


def parse(text: str) -> dict[str, Any]:
    return dict(_Loader(text).get_single_data())


@cache
def load() -> dict[str, Any]:
    return parse((APPLICATION / "template.yaml").read_text("utf-8"))


def resources(resource_type: str) -> dict[str, dict[str, Any]]:
    """The properties of each resource of a type, by logical id."""
    found = load()["Resources"].items()
    return {
        name: each.get("Properties", {}) for name, each in found if each["Type"] == resource_type
    }


def functions() -> dict[str, dict[str, Any]]:
    return resources("AWS::Serverless::Function")


def triggers(event_type: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each function's events of one type: its logical id, and the event's properties."""
    for name, function in functions().items():
        for event in function.get("Events", {}).values():
            if event["Type"] == event_type:
                yield name, event["Properties"]


def handler(function: str) -> Handler:
    """Import a function's handler as Lambda does, with its code folder on the path."""
    code = str(APPLICATION / load()["Globals"]["Function"]["CodeUri"])
    if code not in sys.path:
        sys.path.insert(0, code)
    module, _, name = functions()[function]["Handler"].rpartition(".")
    found: Handler = getattr(importlib.import_module(module), name)
    return found


def parameter_defaults() -> dict[str, Any]:
    return {name: parameter["Default"] for name, parameter in load()["Parameters"].items()}


def environment(references: Mapping[str, Any]) -> dict[str, str]:
    """The variables of all the functions, which locally share one process."""
    variables: dict[str, Any] = {}
    for function in (load()["Globals"]["Function"], *functions().values()):
        variables |= function.get("Environment", {}).get("Variables", {})
    return {name: str(resolve(value, references)) for name, value in variables.items()}


def resolve(value: Any, references: Mapping[str, Any]) -> Any:
    """Work out those of CloudFormation's functions that the local stack meets."""
    match value:
        case {"Ref": name}:
            return references[name]
        case {"Fn::Sub": [text, extra]}:
            known = {**references, **resolve(extra, references)}
            return re.sub(r"\$\{(.+?)\}", lambda name: str(known[name[1]]), text)
        case {"Fn::Join": [glue, parts]}:
            return glue.join(resolve(parts, references))
        case {"Fn::Split": [separator, text]}:
            return resolve(text, references).split(separator)
        case {"Fn::Select": [index, parts]}:
            return resolve(parts, references)[index]
        case dict():
            return {name: resolve(each, references) for name, each in value.items()}
    return value
