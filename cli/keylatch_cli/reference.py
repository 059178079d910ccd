"""Writes the manual's generated pages. A test fails when one is out of date."""

import inspect
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

from keylatch_cli.local import template
from keylatch_cli.main import app

_COMMANDS = """\
<!-- `make docs` writes this page from the commands' help. Don't edit it by hand. -->

# Commands

This page lists every command and option of `keylatch`. `--help` prints the same text.
[The command line](command-line.md) explains the rules that they share.
"""
_PARAMETERS = """\
<!-- `make docs` writes this page from template.yaml. Don't edit it by hand. -->

# Parameters and outputs

Parameters configure the stack when you [deploy](../guides/deploy.md) it. All of them are optional.

```sh
make deploy PARAMETERS="AlarmEmail=ops@shop.example LogRetentionDays=90"
```

## Parameters

{parameters}
[Limits](limits.md) explains the plans, and [organizations](organizations.md) explains the
concurrency settings and the web ACL. See [operations](operations.md) for alarms and findings, and
[large projects](large-projects.md) for Athena.

## Outputs

`aws cloudformation describe-stacks --stack-name keylatch --query "Stacks[0].Outputs"` shows
the values for your stack.

{outputs}"""


def pages() -> dict[str, str]:
    commands = _sections(typer.main.get_command(app), ["keylatch"])
    return {"commands.md": "\n".join([_COMMANDS, *commands]), "parameters.md": _parameters()}


def _sections(command: Any, words: list[str]) -> Iterator[str]:
    below = {n: each for n, each in getattr(command, "commands", {}).items() if not each.hidden}
    arguments = [_name(each) for each in command.params if each.param_type_name == "argument"]
    yield f"{'#' * max(2, len(words))} {' '.join(words)}\n"
    yield f"```text\n{' '.join([*words, 'COMMAND' if below else '[OPTIONS]', *arguments])}\n```\n"
    yield from (f"{inspect.cleandoc(text)}\n" for text in (command.help, command.epilog) if text)
    if command.params:
        rows = ((f"`{_name(each)}`", _explained(each)) for each in command.params)
        yield _table(("Argument or option" if arguments else "Option", "Description"), rows)
    for name, each in below.items():
        yield from _sections(each, [*words, name])


def _name(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name).strip("[]").upper()
        return str(name if parameter.required else f"[{name}]")
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    value = parameter.display_type_rich(ctx=None) or ""
    if value.startswith("<"):  # a Python type such as <list[str]>, or else the choices
        value = value.strip("<>") if "|" in value else "VALUE"
    return names if parameter.is_flag else f"{names} {value}"


def _explained(parameter: Any) -> str:
    if parameter.required and parameter.param_type_name == "option":
        return f"{parameter.help} Required."
    has_default = parameter.default is not None and parameter.default is not False
    return f"{parameter.help} Default: {parameter.default}." if has_default else str(parameter.help)


def _parameters() -> str:
    source = template.load()
    parameters = (
        (f"`{name}`", "empty" if each["Default"] == "" else f"`{each['Default']}`", _told(each))
        for name, each in source["Parameters"].items()
    )
    outputs = ((f"`{name}`", each["Description"]) for name, each in source["Outputs"].items())
    return _PARAMETERS.format(
        parameters=_table(("Parameter", "Default", "Description"), parameters),
        outputs=_table(("Output", "Description"), outputs),
    )


def _told(parameter: dict[str, Any]) -> str:
    allowed = ", ".join(map(str, parameter.get("AllowedValues", ())))
    return str(parameter["Description"]) + (f" Allowed values: {allowed}." if allowed else "")


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |\n" for row in lines)


if __name__ == "__main__":
    for file_name, page in pages().items():
        (Path(sys.argv[1]) / file_name).write_text(page, encoding="utf-8")
