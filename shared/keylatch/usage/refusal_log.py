"""Reading the refusal log."""

from collections.abc import Iterable

from keylatch.caller import Caller
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import key_permits, permits
from keylatch.permissions.grants import USAGE_READ
from keylatch.refusals import not_found
from keylatch.store import records
from keylatch.times import Range
from keylatch.usage.refused import BY_CUSTOMER, Refused


def of_request(caller: Caller, request_id: str, asked: Range, paging: Paging) -> Page[Refused]:
    permits.sight(caller, USAGE_READ, None)
    shard, _, name = Refused.request_name(caller.organization_id, request_id).partition("/")
    low, high = (f"{name}/{each}" for each in paging.within(asked))
    found = records.owned(Refused, shard, low=low, high=high, descending=True, size=paging.size)
    return _page(caller, (each for each in found if each.position != paging.after), paging)


def of_key(caller: Caller, key_id: str, asked: Range, paging: Paging) -> Page[Refused]:
    permits.sight(caller, USAGE_READ, None)
    name, (low, high) = Refused.list_name(caller.organization_id, key_id), paging.within(asked)
    found = records.listed(Refused, name, since=low, before=high, size=paging.size)
    page = _page(caller, found, paging)
    # A key's entries can outlive the key, so it is missing only if there is no trace of either.
    if not (page.items or paging.after or key_permits.visible(caller, key_id, USAGE_READ)):
        raise not_found("key")
    return page


def of_customer(
    caller: Caller, project_id: str, customer_id: str, asked: Range, paging: Paging
) -> Page[Refused]:
    """The customer needs no record, since keys can be pinned to any id."""
    permits.project(caller, project_id, USAGE_READ)
    name = Refused.customer_name(caller.organization_id, project_id, customer_id)
    low, high = paging.within(asked)
    found = records.listed(
        Refused, BY_CUSTOMER, sublist=name, since=low, before=high, size=paging.size
    )
    return _page(caller, found, paging)


def _page(caller: Caller, found: Iterable[Refused], paging: Paging) -> Page[Refused]:
    return fill_page(
        found,
        paging.limit,
        position=lambda each: each.position,
        keep=lambda each: caller.sees(USAGE_READ, each.projects),
    )
