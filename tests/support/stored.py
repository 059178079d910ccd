"""What the tables and the logs hold after a mixed load."""

import json
import re
from collections import Counter
from dataclasses import dataclass

from tests.support import tables
from tests.support.customer_load import CUSTOMER
from tests.support.guarded_load import IMPORTED


@dataclass(frozen=True)
class Stored:
    events: list  # as a search gives them
    key_versions: dict  # a key's version is the number of times it was written
    entries: Counter  # by key id and type
    announced: set  # the ids of the entries that the webhook must get
    seats_taken: int
    keys_in_portal: int
    top_ups: dict  # amounts by id
    credit_entries: Counter  # by top-up id and amount
    granted: int
    used: int  # of the credits
    billed: int  # the customer's usage
    imported: dict  # each imported key's name, which is its secret, by its id
    claimed: set  # the ids of the keys that claims lead to
    counts: dict  # of each customer on the tier, by its id
    doubts: list  # the `not counted` and `not settled` lines of every process's log

    @classmethod
    def after(cls, load):
        store = tables.client_at(load.fleet.relay.store_url)
        records = list(tables.scan(store, "keylatch-KeysTable"))
        keys = _of_kind("key", records)
        entries = _bodies(_of_kind("activity", tables.scan(store, "keylatch-UsageTable")))
        live = [key for key in _bodies(keys) if not key["purpose"] and not key["revoked_at"]]
        master, customer = load.org.master, load.org.customer_path(CUSTOMER)
        credits = master.get(customer)["credits"]
        return cls(
            events=_every_event(master),
            key_versions={_body(key)["id"]: int(key["version"]["N"]) for key in keys},
            entries=Counter((entry["key_id"], entry["type"]) for entry in entries),
            announced=_announced(load),
            seats_taken=sum(key["organization_id"] == load.small_org.id for key in live),
            keys_in_portal=sum(
                key["organization_id"] == load.org.id and key.get("self_service", False)
                for key in live
            ),
            top_ups={
                each["id"].rpartition("/")[2]: each["amount"]
                for each in _bodies(_of_kind("top-up", records))
                if each["id"].startswith(load.org.project_id)
            },
            credit_entries=Counter(
                (entry["details"]["top_up_id"], entry["details"]["amount"])
                for entry in entries
                if entry["type"] == "customer.credited" and load.org.project_id in entry["projects"]
            ),
            granted=credits["granted"],
            used=credits["used"],
            billed=master.get(f"{customer}/usage")["total"],
            imported={
                key["id"]: key["name"] for key in _bodies(keys) if key["name"].startswith(IMPORTED)
            },
            claimed={claim["key_id"] for claim in _bodies(_of_kind("claim", records))},
            counts=load.settling.counts(),
            doubts=_doubts(load.fleet),
        )


def _of_kind(kind, items):
    return [item for item in items if item["pk"]["S"].startswith(f"{kind}#")]


def _body(item):
    return json.loads(item["body"]["S"])


def _bodies(items):
    return list(map(_body, items))


def _announced(load):
    since = {"from": load.webhooks.webhook["created_at"], "limit": 200}
    never = ("key.used", "key.auth_failed", "webhook.created")
    entries = load.org.master.all("/v1/activity", **since)
    return {each["id"] for each in entries if each["type"] not in never}


def _doubts(fleet):
    lines = (line for server in fleet.servers for line in server.log.read_text().splitlines())
    return [json.loads(line) for line in lines if re.search('"not (counted|settled)"', line)]


def _every_event(api):
    pages = [api.post("/v1/events/search", {"limit": 1000})]
    while cursor := pages[-1]["next_cursor"]:
        pages.append(api.post("/v1/events/search", {"limit": 1000, "cursor": cursor}))
    return [event for page in pages for event in page["data"]]
