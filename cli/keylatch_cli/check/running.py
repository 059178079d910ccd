"""Running the checks, and reporting on them."""

import signal
import statistics
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import NamedTuple

import typer

from keylatch.credentials.secret import mask
from keylatch_cli import connection, terminal
from keylatch_cli.check.calls import Calls, Failed, Skipped
from keylatch_cli.check.checks import CHECKS, Check
from keylatch_cli.check.scratch import Scratch
from keylatch_cli.client import Client
from keylatch_cli.failure import Failure
from keylatch_cli.terminal import Json

_COLORS = {"passed": "green", "failed": "red", "skipped": "yellow"}
_FOREIGN_REPLY = (LookupError, TypeError)
_FIELD_MISSING = "A reply lacked one of Keylatch's fields."
_NAME_WIDTH = max(len(each.name) for each in CHECKS)


class Result(NamedTuple):
    name: str
    status: str
    message: str
    fix: str | None = None


def check_stack(
    environment: Mapping[str, str], guard_function: str | None, wait: int, *, as_json: bool = False
) -> None:
    """Print the report. Raises Failure if a check failed, or the run was interrupted."""
    results: list[Result] = []

    def note(result: Result) -> None:
        results.append(result._replace(message=mask(result.message)))
        if not as_json:
            _show(results[-1])

    with (
        closing(connection.Connection(environment)) as operator,
        connection.http_client(environment) as http,
    ):
        calls = Calls(http, wait)
        scratch = Scratch(calls, environment["KEYLATCH_KEY"].strip(), guard_function)
        # A request is never cut short, so that the new organization's id can't be missed.
        with _on_stop(lambda *_: setattr(calls, "interrupted", True)):
            try:
                for check in CHECKS:
                    note(_try(check, scratch))
            finally:
                note(_erase(scratch, Client(operator)))

    failed = [each.name for each in results if each.status == "failed"]
    if as_json:
        passed, checks = not (failed or calls.interrupted), [each._asdict() for each in results]
        terminal.as_json({"passed": passed, "checks": checks, "latency": _latency(calls)})
    elif latency := _latency(calls):
        terminal.line()
        terminal.table(list(latency[0]), latency, "")
    if calls.interrupted:
        raise Failure.of(KeyboardInterrupt())
    if failed:
        raise Failure(f"{terminal.counted(len(failed), 'check')} failed: {', '.join(failed)}.")


def _try(check: Check, scratch: Scratch) -> Result:
    try:
        scratch.calls.stop_if_interrupted()
        if check.needs and check.needs not in scratch.passed:
            raise Skipped(f"It needs the check {check.needs} to pass.")
        check.run(scratch)
    except Skipped as reason:
        return Result(check.name, "skipped", str(reason))
    except Failed as seen:
        return Result(check.name, "failed", str(seen), check.fix)
    except _FOREIGN_REPLY:
        return Result(check.name, "failed", _FIELD_MISSING, check.fix)
    scratch.passed.add(check.name)
    return Result(check.name, "passed", check.promise)


def _erase(scratch: Scratch, operator: Client) -> Result:
    if not scratch.may_exist:
        return Result("erasure", "skipped", "No organization was created.")
    try:
        if not (scratch.id or scratch.find(operator)):
            seen = f"No organization '{scratch.name}' was found. If one appears, delete it."
            return Result("erasure", "skipped", seen)
        scratch.erase(operator)
    except (Failure, *_FOREIGN_REPLY) as error:
        seen = str(error) if isinstance(error, Failure) else _FIELD_MISSING
        named = scratch.id or "ID"
        fix = (
            f"The organization '{scratch.name}' may be left. Once the stack works, run keylatch "
            f"orgs suspend {named}, and then keylatch orgs delete {named}."
        )
        return Result("erasure", "failed", seen, fix)
    return Result("erasure", "passed", "The scratch organization is deleted.")


@contextmanager
def _on_stop(handler: Callable[..., None]) -> Iterator[None]:
    stops = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    earlier = {each: signal.signal(each, handler) for each in stops}
    try:
        yield
    finally:
        for each, restored in earlier.items():
            signal.signal(each, restored)


def _latency(calls: Calls) -> list[Json]:
    return [
        {
            "route": route,
            "calls": len(times),
            "median_ms": round(statistics.median(times)),
            "slowest_ms": round(max(times)),
        }
        for route, times in calls.milliseconds.items()
    ]


def _show(result: Result) -> None:
    status = typer.style(f"{result.status:7}", fg=_COLORS[result.status])
    typer.echo(f"{status}  {result.name:{_NAME_WIDTH}}  {terminal.plain(result.message)}")
    if result.fix:
        typer.echo(f"{'':7}  {'':{_NAME_WIDTH}}  {result.fix}")
