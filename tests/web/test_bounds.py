"""The bounds of every field that a request can hold, written out apart from the models."""

import re
from dataclasses import dataclass
from typing import get_args

import pytest
from pydantic import BaseModel

from keylatch.refusals import Refusal
from keylatch.web.models import Ranged
from keylatch.web.validation import validate
from keylatch_cli.local import template
from manage.key_input import NewKey
from manage.schemas import SchemaIn
from track.native import EventIn, Events
from track.vendors import VendorBody

UNBOUNDED = (None, None)

# The least and the most: of a number, of a text's characters, or of a list's entries. A bare name
# stands for that field in every model that has no row of its own, and `[]` for each entry.
BOUNDS = {
    "allowed_ips": (1, 100),
    "allowed_ips[]": (1, 256),
    "allowed_origins": (1, 100),
    "allowed_origins[]": (1, 256),
    "amount": (-(10**15), 10**15),
    "as": (1, 256),
    "Beacon.client_id": (1, 256),
    "billing_day": (1, 31),
    "cost": (0, 20_000),
    "created_by": (1, 256),
    "cursor": (0, 2048),
    "customer_id": (1, 256),
    "description": (0, 1000),
    "digest": (1, 256),
    "email": (1, 254),
    "eventId": (1, 256),
    "expires_in_days": (1, 36_500),
    "NewPortalLink.expires_in_seconds": (1, 3600),
    "NewToken.expires_in_seconds": (1, 86_400),
    "field": (1, 256),
    "fields[]": (1, 256),
    "filters": (0, 100),
    "grace_seconds": (0, 2_592_000),
    "grants": (1, 50),
    "group_by": (0, 20),
    "group_by[]": (1, 256),
    "hint": (0, 12),
    "id": (1, 256),
    "NewTier.id": (1, 40),
    "invitation": (1, 256),
    "key_id": (1, 256),
    "KeysToImport.keys": (1, 10),
    "NewKeys.keys": (1, 25),
    "key_prefix": (2, 16),
    "limit": (1, 200),
    "QueryIn.limit": (1, 10**9),
    "QuotaIn.limit": (1, 10**15),
    "RateLimitIn.limit": (1, 10**15),
    "SearchIn.limit": (1, 1000),
    "low_credits": (0, 10**15),
    "max_keys": (1, 100),
    "metrics": (1, 50),
    "name": (1, 100),
    "DatabuddyEvent.name": (1, 256),
    "EventIn.name": (1, 256),
    "OneEvent.name": (1, 256),
    "OpenPanelEvent.name": (1, 256),
    "names": (1, 100),
    "names[]": (1, 256),
    "new_password": (12, 256),
    "order_by": (1, 257),
    "organization_id": (1, 256),
    "password": (1, 256),
    "Acceptance.password": (12, 256),
    "profileId": (1, 256),
    "project_id": (1, 256),
    "receipt": (1, 256),
    "request_id": (1, 256),
    "retention_days": (1, 36_500),
    "return_url": (1, 2048),
    "rotation_days": (0, 36_500),
    "scope": (1, 256),
    "scopes": (1, 100),
    "NewTier.scopes": UNBOUNDED,  # by their size as JSON
    "TierChanges.scopes": UNBOUNDED,
    "Verification.scopes": (1, 20),
    "scopes[]": (1, 256),
    "KeyToImport.secret": (20, 512),
    "Sought.secret": (0, 2_097_152),
    "source": (1, 256),
    "sources": (1, 100),
    "sources[]": (1, 256),
    "tier": (1, 40),
    "timezone": (1, 256),
    "title": (1, 60),
    "type": (1, 256),
    "ActivityQuery.type": UNBOUNDED,  # one of a few words
    "FieldIn.type": UNBOUNDED,
    "types": (1, 100),
    "types[]": (1, 256),
    "NewWebhook.types[]": UNBOUNDED,
    "WebhookChanges.types[]": UNBOUNDED,
    "units": (0, 10**9),
    "unused_days": (0, 36_500),
    "url": (1, 2048),
    "user_id": (1, 256),
    "websiteId": (1, 256),
    "window_seconds": (1, 31_622_400),
}
# The vendors' SDKs send an empty text for a value that was never set.
BLANK_IS_UNSET = {
    "DatabuddyEvent.profileId",
    "DatabuddyEvent.source",
    "DatabuddyEvent.websiteId",
    "DatabuddyIdentity.websiteId",
    "OpenPanelEvent.profileId",
    "OpenPanelProfile.profileId",
}
OUT_OF_BOUNDS = re.compile(r"must (be a whole number from|have \d+ to|have at most|not be empty)")


@dataclass(frozen=True)
class Field:
    model: type
    name: str
    schema: dict
    in_url: bool
    holder: str | None = None  # for the entries of a list or the names in an object: which

    def __str__(self):
        return f"{self.model.__name__}.{self.name}{'[]' if self.holder else ''}"

    @property
    def row(self):
        return str(self) if str(self) in BOUNDS else str(self).partition(".")[2]

    @property
    def declared(self):
        for least, most in (("minLength", "maxLength"), ("minItems", "maxItems")):
            if least in self.schema or most in self.schema:
                return self.schema.get(least, 0), self.schema.get(most)
        return tuple(
            self.schema.get(each, self.schema.get(f"exclusive{each.title()}"))
            for each in ("minimum", "maximum")
        )

    def is_out_of_bounds(self, size):
        """Other faults don't count: the other fields are missing, and the text means nothing."""
        if self.schema.get("type") == "integer":
            value = str(size) if self.in_url else size
        elif entry := self.schema.get("items"):
            is_model = "$ref" in entry  # a list of grants stops at its first bad entry
            example = entry.get("examples") or entry.get("enum", "x")
            value = [{"scopes": ["app:x"]} if is_model else example[0]] * size
        else:
            value = "x" * size
        held = {None: value, "items": [value], "propertyNames": {str(value): {}}}[self.holder]
        return any(
            problem.path[:1] == [self.name] and OUT_OF_BOUNDS.match(problem.message)
            for problem in _problems(self.model, {self.name: held})
        )


def _problems(model, sent):
    try:
        validate(model, sent)
    except Refusal as refusal:
        return refusal.problems
    return []


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        inner = [each.annotation for each in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from _models_in(each)


def _first_choice(schema):
    return _first_choice(schema["anyOf"][0]) if "anyOf" in schema else schema


@pytest.fixture(scope="module")
def fields():
    functions = {function for function, _ in template.triggers("Api")}
    models = {
        (model, part == "query")
        for function in functions
        for route in template.handler(function).routes
        for part in ("body", "query")
        for model in _models_in(route.annotations.get(part))
    }
    found = []
    for model, in_url in models:
        for name, choices in model.model_json_schema()["properties"].items():
            schema = _first_choice(choices)
            found.append(Field(model, name, schema, in_url))
            for holder in schema.keys() & {"items", "propertyNames"}:
                found.append(Field(model, name, schema[holder], in_url, holder))
    return found


def test_every_field_declares_the_bounds_in_the_table_and_no_other(fields):
    declared = {str(each): each.declared for each in fields}

    assert declared == {str(each): BOUNDS.get(each.row, UNBOUNDED) for each in fields}
    assert BOUNDS.keys() - {each.row for each in fields} == set()


@pytest.mark.parametrize("row", [row for row in BOUNDS if BOUNDS[row] != UNBOUNDED])
def test_a_field_takes_its_least_and_its_most_and_nothing_beyond(fields, row):
    least, most = BOUNDS[row]
    for field in (each for each in fields if each.row == row):
        assert not field.is_out_of_bounds(least), field
        assert not field.is_out_of_bounds(most), field
        assert field.is_out_of_bounds(most + 1), field
        if least or field.schema.get("type") == "integer":
            assert field.is_out_of_bounds(least - 1) == (str(field) not in BLANK_IS_UNSET), field


def _schema_of(size):
    """Each field takes 128 bytes of JSON with its comma, but for the first."""
    names = ["x" * (size - 32_768 + 106), *(f"{n:0107}" for n in range(255))]
    return {"fields": {name: {"type": "string"} for name in names}}


# Bounds that a validator checks, and that JSON Schema therefore doesn't show.
@pytest.mark.parametrize(
    ("model", "sized", "most", "message"),
    [
        (Events, lambda n: {"events": [{"name": "e"}] * n}, 1000, "at most 1,000 events"),
        (VendorBody, lambda n: [{"name": "e"}] * n, 1000, "at most 1,000 events"),
        (NewKey, lambda n: {"name": "k", "metadata": {"a": "x" * (n - 8)}}, 4096, "at most 4 KB"),
        (SchemaIn, _schema_of, 32_768, "at most 32 KB"),
    ],
    ids=["events", "a vendor's events", "metadata", "schema"],
)
def test_a_size_is_taken_up_to_its_bound_and_no_further(model, sized, most, message):
    validate(model, sized(most))

    with pytest.raises(Refusal, match=message):
        validate(model, sized(most + 1))


@pytest.mark.parametrize(
    ("model", "name", "inside", "outside"),
    [
        (Ranged, "period", "1s", "0s"),
        (Ranged, "period", "9999999s", "10000000s"),
        *(
            (model, name, *pair)
            for model, name in [(Ranged, "from"), (Ranged, "to"), (EventIn, "timestamp")]
            for pair in [
                ("0001-01-01T00:00:00Z", "0001-01-01T00:00:59.999+00:01"),
                ("9999-12-31T23:59:59.999Z", "9999-12-31T23:59:00-00:01"),
            ]
        ),
    ],
)
def test_a_time_is_taken_up_to_its_bound_and_no_further(model, name, inside, outside):
    def is_refused(value):
        return any(each.path == [name] for each in _problems(model, {name: value}))

    assert (is_refused(inside), is_refused(outside)) == (False, True)


@pytest.mark.parametrize(("entries", "most"), [(0, 1000), (1, 1000), (2, 2000), (20, 20_000)])
def test_verify_takes_a_cost_of_up_to_1000_for_each_entry_of_scopes(org, entries, most):
    question = {"key": "made up"} | ({"scopes": ["app:x"] * entries} if entries else {})
    outcomes = [
        org.master.outcome("POST", "/v1/verify", question | {"cost": cost})
        for cost in (most, most + 1)
    ]

    assert outcomes == ["OK", "INVALID_REQUEST"]


def test_an_object_of_more_than_32_fields_gets_one_error_for_all():
    def errors(count):
        return len(_problems(Ranged, dict.fromkeys(map(str, range(count)))))

    assert errors(32) > 1
    assert errors(33) == 1


def test_a_schemas_type_has_at_most_256_characters(org):
    path, schema = f"/v1/projects/{org.project_id}/schemas/", {"fields": {}}
    outcomes = [org.master.outcome("PUT", path + "x" * size, schema) for size in (256, 257)]

    assert outcomes == ["OK", "INVALID_REQUEST"]


def test_a_vendors_batch_cannot_be_empty():
    with pytest.raises(Refusal, match="must not be empty"):
        validate(VendorBody, [])
