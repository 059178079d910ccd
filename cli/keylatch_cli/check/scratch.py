"""The organization that a check works in, and erases afterwards."""

import json
import time
from typing import NamedTuple
from uuid import uuid4

from keylatch_cli.check.calls import POLL_SECONDS, Calls
from keylatch_cli.client import Client, path_of
from keylatch_cli.failure import Refused
from keylatch_cli.terminal import Json

SCOPE = "app:check"
LOOKS = 5


class Key(NamedTuple):
    id: str
    secret: str


class Scratch:
    def __init__(self, calls: Calls, operator_key: str, guard_function: str | None) -> None:
        self.calls, self.operator_key, self.guard_function = calls, operator_key, guard_function
        self.name = f"keylatch check {uuid4().hex[:8]}"
        self.may_exist = False
        self.id = self.root_key = self.project_id = ""
        self.passed: set[str] = set()

    def create(self) -> None:
        self.may_exist = True
        made = self.calls.json("POST", "/v1/organizations", self.operator_key, {"name": self.name})
        self.id, self.root_key = made["id"], made["root_key"]["secret"]
        self.project_id = self.post("/v1/projects", name="Check")["id"]

    def post(self, path: str, **body: object) -> Json:
        return self.calls.json("POST", path, self.root_key, body)

    def new_key(self, *scopes: str, customer_id: str = "acme") -> Key:
        grants = [{"project_id": self.project_id, "scopes": scopes or [SCOPE]}]
        made = self.post("/v1/keys", name="Check", customer_id=customer_id, grants=grants)
        return Key(made["id"], made["secret"])

    def find(self, operator: Client) -> bool:
        """After a lost reply, it may exist all the same. The list is an index, which can lag."""
        for _ in range(LOOKS):
            newest = operator.rows("/v1/organizations", 200)
            self.id = next((each["id"] for each in newest if each["name"] == self.name), "")
            if self.id:
                return True
            time.sleep(POLL_SECONDS)
        return False

    def erase(self, operator: Client) -> None:
        path = path_of("organizations", self.id)
        operator.call("PATCH", path, json.dumps({"status": "suspended"}), repeatable=True)
        try:
            operator.call("DELETE", path, repeatable=True)
        except Refused as refusal:
            if refusal.code != "NOT_FOUND":  # a repeat, after a reply that was lost
                raise
