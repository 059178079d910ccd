"""Customers to the API, several at a time."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field

from keylatch_cli import terminal
from keylatch_cli.client import Client, given
from keylatch_cli.commands import project_paths
from keylatch_cli.failure import Failure, Refused
from keylatch_cli.importing.customers.entries import Entry, Result
from keylatch_cli.terminal import Json

AT_ONCE = 8
# The API counts a top-up's id once for each customer. Another id would credit every customer again.
OPENING_CREDITS = "opening-credits"


def existing(api: Client, path: str, ids: Collection[str]) -> dict[str, Json]:
    """Those of these customers that have a record. A long list is not read for a few ids."""
    wanted = set(ids)
    found: dict[str, Json] = {}
    for pages, page in enumerate(api.pages(path) if wanted else (), 1):
        found |= {each["id"]: each for each in page["data"] if each["id"] in wanted}
        if page["next_cursor"] is None:
            return found
        if pages >= len(wanted) - len(found):
            break
    for customer_id in wanted - found.keys():
        try:
            found[customer_id] = api.get(project_paths.of_one(path, customer_id))
        except Refused as refusal:
            if refusal.code != "NOT_FOUND":
                raise
    return found


@dataclass(frozen=True)
class Sender:
    api: Client
    path: str  # of the project's customers
    tier: str | None  # for a customer that has none, either in the file or already
    update: bool = False
    # The customers whose opening credits are spent even while they have quota left.
    paying_twice: list[str] = field(default_factory=list)

    def send(self, entries: Sequence[Entry]) -> None:
        """Settles each entry that is ready. Raises Failure at the first refusal."""
        ready = [each for each in entries if each.result is Result.READY]
        self._require_tiers(ready)
        found = existing(self.api, self.path, [each.id for each in ready])
        pool = ThreadPoolExecutor(AT_ONCE)
        try:
            with terminal.progress("Importing customers", len(ready)) as reached:
                sent = [pool.submit(self._send, each, found.get(each.id)) for each in ready]
                for done, future in enumerate(as_completed(sent), 1):
                    future.result()
                    reached(done)
        finally:
            pool.shutdown(cancel_futures=True)

    def _require_tiers(self, entries: Sequence[Entry]) -> None:
        named = {self.tier, *(each.fields.get("tier") for each in entries)}
        if wanted := set(filter(None, named)):
            tiers = self.api.rows(project_paths.beside(self.path, "tiers"))
            if unknown := sorted(wanted - {each["id"] for each in tiers}):
                raise Failure(
                    f"The project has no tier {', '.join(unknown)}, so nothing was imported. "
                    "keylatch tiers list shows its tiers."
                )

    def _send(self, entry: Entry, customer: Json | None) -> None:
        settings = {name: value for name, value in entry.fields.items() if name != "credits"}
        path = project_paths.of_one(self.path, entry.id)
        if customer is None:
            try:
                new = given(id=entry.id, tier=self.tier) | settings
                self.api.post(self.path, new, repeatable=True)
            except Refused as refusal:
                if refusal.code != "CONFLICT":
                    raise
                customer = self.api.get(path)  # too new for the list, or a reply was lost
            else:
                self._credit(entry, path)
                entry.settle(Result.CREATED)
                return
        settings = given(tier=customer["tier"] or self.tier) | settings
        self._reconcile(entry, path, customer, settings)

    def _reconcile(self, entry: Entry, path: str, customer: Json, settings: Json) -> None:
        changes = {name: value for name, value in settings.items() if customer[name] != value}
        if changes and self.update:
            self.api.patch(path, changes)
        result, remarks = Result.EXISTS, []
        try:
            credited = self._credit(entry, path)
        except Refused as refusal:
            if refusal.code != "CONFLICT":
                raise
            result = Result.DIFFERS
            remarks.append("it got other opening credits before. Use keylatch customers top-up.")
        else:
            if credited and _granted(credited) != _granted(customer):
                result = Result.UPDATED
                remarks.append("its opening credits were added.")
        if changes and self.update:
            result = Result.DIFFERS if result is Result.DIFFERS else Result.UPDATED
            remarks.append(f"changed: {', '.join(changes)}.")
        elif changes:
            result = Result.DIFFERS
            remarks.append(f"not changed without --update: {', '.join(changes)}.")
        entry.settle(result, *remarks)

    def _credit(self, entry: Entry, path: str) -> Json | None:
        """Sent on every run, since an earlier one may have stopped after creating the customer."""
        if "credits" not in entry.fields:
            return None
        top_up = {"id": OPENING_CREDITS, "amount": entry.fields["credits"]}
        customer = self.api.post(f"{path}/credits", top_up)
        if customer["limits"]["quota"] and customer["limits"].get("overage") != "credits":
            self.paying_twice.append(entry.id)
        return customer


def _granted(customer: Json) -> int | None:
    return customer["credits"]["granted"] if customer["credits"] else None
