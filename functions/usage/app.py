from collections import Counter
from typing import Annotated, Any

from pydantic import Field

from keylatch.caller import Caller
from keylatch.clock import DAY, Millis
from keylatch.permissions.grants import USAGE_READ
from keylatch.refusals import invalid
from keylatch.times import Range, Span
from keylatch.usage import activity, entry, findings, refusal_log, report
from keylatch.usage.finding import DEFAULT_DAYS, Thresholds
from keylatch.usage.tallies import OUTCOMES
from keylatch.web.fields import Label, OwnId, TimeOut, whole, word
from keylatch.web.models import Input, Listed, ListQuery, Ranged, Reply, listed
from keylatch.web.routes import Routes
from keylatch.web.serving import Function

routes = Routes("Usage", managing=True)

_ENTRY_TYPES = [*dict.fromkeys(each.partition(".")[0] for each in entry.TYPES), *entry.TYPES]

Days = Annotated[int, whole(0, 36_500, in_url=True)]


class _Picking(Input):
    key_id: OwnId | None = None
    project_id: OwnId | None = None


class _Recent(_Picking, Ranged):
    def range(self, now: Millis) -> Range:
        return (self.span() or Span(period=7 * DAY)).resolve(now)


class UsageQuery(_Recent):
    interval: Annotated[str, word(report.INTERVALS)] = "day"


class ActivityQuery(_Recent, ListQuery):
    type: Annotated[str, word(_ENTRY_TYPES)] | None = None


class RefusalsQuery(_Recent, ListQuery):
    request_id: OwnId | None = Field(None, description="As in the refused call's response.")
    customer_id: Label | None = Field(None, description="It needs `project_id` too.")


class FindingsQuery(_Picking, ListQuery):
    unused_days: Days = DEFAULT_DAYS
    rotation_days: Days = DEFAULT_DAYS


class Counts(Reply):
    allowed: int
    denied: int
    limited: int
    failed_auth: int


class IntervalCounts(Counts):
    time: TimeOut


class KeyCounts(Counts):
    key_id: str
    name: str | None


class Usage(Reply):
    totals: Counts
    series: list[IntervalCounts]
    keys: list[KeyCounts]


class EntryOut(Reply):
    id: str
    time: TimeOut
    type: str
    actor_id: str | None
    key_id: str | None
    project_id: str | None
    ip: str | None
    details: dict[str, Any]


class RefusalOut(Reply):
    time: TimeOut
    request_id: str | None
    code: str
    key_id: str = Field(description="For a token, the key that created it.")
    customer_id: str | None
    project_id: str | None
    scope: str | None = Field(description="The first that was refused, or else asked for.")
    ip: str | None
    limit_of: str | None = Field(description="For a 429: `key`, `customer` or `plan`.")


class FindingOut(Reply):
    type: str
    key_id: str
    key_name: str
    message: str


def _counts(counted: Counter[str]) -> dict[str, int]:
    return {outcome: counted[outcome] for outcome in OUTCOMES}


@routes.get("/v1/usage", needs=USAGE_READ)
def get_usage(caller: Caller, query: UsageQuery) -> Usage:
    """Count requests by outcome, in whole hours. Intervals without requests are omitted."""
    usage = report.report(
        caller, query.key_id, query.project_id, query.range(caller.now), query.interval
    )
    return Usage(
        totals=Counts(**_counts(usage.totals)),
        series=[IntervalCounts(time=time, **_counts(each)) for time, each in usage.series],
        keys=[KeyCounts(key_id=key, name=name, **_counts(each)) for key, name, each in usage.keys],
    )


@routes.get("/v1/activity", needs=USAGE_READ)
def list_activity(caller: Caller, query: ActivityQuery) -> Listed[EntryOut]:
    """List who did what, newest first. Entries are kept for a year."""
    page = activity.list_page(
        caller,
        entry_type=query.type,
        key_id=query.key_id,
        project_id=query.project_id,
        asked=query.range(caller.now),
        paging=query.paging(),
    )
    return listed(page, lambda each: EntryOut.of(each, id=each.public_id))


@routes.get("/v1/refusals", needs=USAGE_READ)
def list_refusals(caller: Caller, query: RefusalsQuery) -> Listed[RefusalOut]:
    """List the refused calls of one request id, key or customer, newest first.

    Give exactly one of `request_id`, `key_id`, and `customer_id` with `project_id`. Entries are
    kept for 30 days. The default range is 7 days, except with `request_id`.
    """
    paging, asked = query.paging(), query.range(caller.now)
    match query.request_id, query.key_id, query.customer_id, query.project_id:
        case str(request_id), None, None, None:
            page = refusal_log.of_request(
                caller, request_id, query.span().resolve(caller.now), paging
            )
        case None, str(key_id), None, None:
            page = refusal_log.of_key(caller, key_id, asked, paging)
        case None, None, str(customer_id), str(project_id):
            page = refusal_log.of_customer(caller, project_id, customer_id, asked, paging)
        case _:
            raise invalid(
                [], "Give exactly one of request_id, key_id, and customer_id with project_id."
            )
    return listed(page, RefusalOut.of)


@routes.get("/v1/findings", needs=USAGE_READ)
def list_findings(caller: Caller, query: FindingsQuery) -> Listed[FindingOut]:
    """List the active keys that need attention, newest key first."""
    thresholds = Thresholds(query.unused_days, query.rotation_days)
    paging = query.paging(findings.POSITION)
    page = findings.list_page(caller, query.key_id, query.project_id, thresholds, paging)
    return listed(page, FindingOut.of)


handler = Function(routes)
