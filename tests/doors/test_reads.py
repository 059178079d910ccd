"""What each door fetches, and what it makes of a read or write that fails."""

from dataclasses import replace

import pytest

from keylatch.credentials import secret as spelling
from keylatch.ids import new_id
from keylatch.remembered import Remembered
from tests.doors import doors
from tests.doors.doors import SCOPE, Guarded, app_key, guard_function, rest_event
from tests.support.foreign import imported_key, old_secret

pytestmark = pytest.mark.usefixtures("clock")


def holding(scope, *projects):
    return {"grants": [{"project_id": each, "scopes": [scope]} for each in projects]}


def reads(store_calls, door, api, key):
    store_calls.clear()
    assert door(api, key.headers).code == "VALID"
    return [call for call in store_calls if "Get" in call]


@pytest.mark.parametrize("door", [doors.verify, doors.proxy, doors.rest_api])
def test_a_question_about_one_project_is_fetched_in_one_batch(org, store_calls, door):
    other, _ = org.root.new_project()
    everywhere = Guarded(org.root.new_key(**holding("keys:verify", "*")), org.project_id)
    one_batch = ["GetItem", "BatchGetItem"] if door is doors.verify else ["BatchGetItem"]
    doors.rest_api(everywhere, org.root.headers)  # the process learns whose project it is

    for api, projects in [
        (everywhere, [org.project_id]),
        (everywhere, ["*"]),
        (Guarded.of(org), [org.project_id, other]),
    ]:
        key = org.root.new_key(**holding(SCOPE, *projects))
        assert reads(store_calls, door, api, key) == one_batch


def test_a_holders_other_projects_are_fetched_together(org, store_calls):
    projects = [org.project_id, *(org.root.new_project()[0] for _ in range(2))]
    api = Guarded(org.root.new_key(**holding("keys:verify", *projects)), org.project_id)
    key = org.root.new_key(**holding(SCOPE, *projects))

    doors.proxy(api, key.headers)

    assert reads(store_calls, doors.proxy, api, key) == ["BatchGetItem"] * 2


def test_a_projects_organization_is_read_apart_only_until_it_is_known(
    org, store_calls, monkeypatch
):
    monkeypatch.setattr("keylatch.credentials.guarding._known", Remembered(2))
    a, b, c = (Guarded(org.root, org.root.new_project()[0]) for _ in range(3))

    found = [len(reads(store_calls, doors.rest_api, api, org.root)) for api in (a, b, a, c, c, a)]

    assert found == [2, 2, 1, 2, 1, 2]


def test_a_proxy_that_cannot_be_admitted_for_a_fault_gets_503(org, meddler):
    api, key = Guarded.of(org, quota={"limit": 9, "period": "day"}), app_key(org)
    meddler.fail("update_item", "meter#")

    assert api.forward(key.headers).status_code == 503


def test_a_proxy_key_that_is_not_found_is_refused_like_a_wrong_one(org):
    api = replace(Guarded.of(org), backend=org.master.using("x" * 20))

    assert api.forward(org.master.headers).status_code == 400


def test_the_guard_decides_nothing_on_a_store_fault_and_logs_its_cause(org, meddler, caplog):
    event = rest_event(Guarded.of(org).variables, org.master.headers)
    meddler.fail("batch_get_item")

    with pytest.raises(RuntimeError):
        guard_function(event)

    assert caplog.records[-1].cause == "batch_get_item: AccessDeniedException"


def test_an_event_with_no_request_context_is_a_logged_fault(stack, caplog):
    with pytest.raises(RuntimeError):
        guard_function({})

    assert caplog.records[-1].cause.startswith("keylatch_project")


def test_a_backend_has_permission_to_ask_only_where_it_may_verify(org):
    backend, (other, _) = Guarded.of(org).backend, org.root.new_project()

    answer = backend.post("/v1/verify", {"key": org.root.secret, "project_id": other})

    assert answer["code"] == "ACCESS_DENIED"


def test_a_web_page_takes_any_query_and_any_other_route_does_not(anonymous):
    assert anonymous.send("GET", "/openapi.json?utm_source=mail").status_code == 200
    assert anonymous.outcome("GET", "/health?utm_source=mail") == "INVALID_REQUEST"


def kinds_read(batches):
    keys = [
        key for each in batches for part in each["RequestItems"].values() for key in part["Keys"]
    ]
    return {key["pk"]["S"].partition("#")[0] for key in keys}


def test_a_made_up_key_at_the_guard_function_reads_only_claims(org, meddler):
    api, batches = Guarded.of(org), meddler.requests("batch_get_item")

    assert doors.http_api(api, {"x-api-key": old_secret()}).code == "KEY_INVALID"
    assert (len(batches), kinds_read(batches)) == (1, {"claim"})


def test_a_made_up_proxy_key_reads_only_claims(org, meddler):
    api = replace(Guarded.of(org), backend=org.master.using(old_secret()))
    batches = meddler.requests("batch_get_item")

    assert api.forward(org.master.headers).status_code == 400
    assert (len(batches), kinds_read(batches)) == (1, {"claim"})


def test_an_imported_key_takes_a_second_batch_only_at_first_sight(org, store_calls):
    api, key = Guarded.of(org), imported_key(org.master, grants=[{"scopes": [SCOPE]}])
    doors.rest_api(api, org.root.headers)

    assert [len(reads(store_calls, doors.rest_api, api, key)) for _ in range(2)] == [2, 1]


def test_of_a_run_of_keys_with_made_up_ids_only_the_first_reads_the_project(org, meddler):
    def read_for(secret):
        batches.clear()
        doors.http_api(api, {"x-api-key": secret})
        return [kinds_read([each]) for each in batches]

    api, key, batches = Guarded.of(org), app_key(org), meddler.requests("batch_get_item")
    made_up = [spelling.mint("key", new_id("key")).reveal() for _ in range(3)]
    read_for(key.secret)

    found = [read_for(each) for each in (*made_up, key.secret, key.secret)]

    shared = {"organization", "project"}
    everything = [{"key", *shared}]
    assert found == [everything, [{"key"}], [{"key"}], [{"key"}, shared], everything]


def test_what_is_known_of_projects_is_dropped_only_to_make_room(org, monkeypatch):
    known = Remembered(2)
    monkeypatch.setattr("keylatch.credentials.guarding._known", known)
    a, b, c = (Guarded(org.root, org.root.new_project()[0]) for _ in range(3))
    sizes = []

    for api in (a, b, a, c):
        doors.rest_api(api, org.root.headers)
        sizes.append(len(known))

    assert sizes == [1, 2, 2, 1]


def test_a_backend_learns_nothing_of_a_customer_in_a_project_where_it_may_not_verify(org):
    _, master = org.root.new_project()
    org.new_customer(name="Acme")
    key = org.root.new_key(**holding(SCOPE, "*"), customer_id="acme")

    answer = master.post("/v1/verify", {"key": key.secret, "project_id": org.project_id})

    assert (answer["code"], answer["customer"]) == ("ACCESS_DENIED", None)
