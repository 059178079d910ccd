"""Reading the activity log."""

from collections.abc import Iterator

from keylatch.caller import Caller
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import grants, key_permits, permits
from keylatch.permissions.grants import ALL, USAGE_READ
from keylatch.refusals import not_found
from keylatch.store import records
from keylatch.times import Range
from keylatch.usage.entry import FOR_ADMINS, Entry


def list_page(
    caller: Caller,
    *,
    entry_type: str | None,
    key_id: str | None,
    project_id: str | None,
    asked: Range,
    paging: Paging,
) -> Page[Entry]:
    sight = permits.sight(caller, USAGE_READ, project_id)
    admin = bool(grants.giving(caller.identity.grants, ALL, ALL))

    def keep(entry: Entry) -> bool:
        return (
            entry_type in (None, entry.type, entry.subject)
            and (admin or entry.subject not in FOR_ADMINS)
            and sight.shows(entry.projects)
        )

    entries = _entries(caller.organization_id, key_id, asked, paging)
    page = fill_page(entries, paging.limit, position=lambda entry: entry.position, keep=keep)
    # A key's entries outlive the key, so it is missing only if there is no trace of either.
    no_trace = not page.items and not page.stopped_at and not paging.after
    if key_id and no_trace and not key_permits.visible(caller, key_id, USAGE_READ):
        raise not_found("key")
    return page


def _entries(
    organization_id: str, key_id: str | None, asked: Range, paging: Paging
) -> Iterator[Entry]:
    (low, high), size = paging.within(asked), paging.size
    if key_id:
        name = Entry.list_name(organization_id, key_id)
        return records.listed(Entry, name, since=low, before=high, size=size)
    entries = records.owned(Entry, organization_id, low=low, high=high, descending=True, size=size)
    return (entry for entry in entries if entry.position != high)
