"""No selection or cursor reaches an event outside the caller's grants and pin."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keylatch import pages as paging
from keylatch import times
from tests.events.calls import DELETE, SEARCH, rows, search, track, where

pytestmark = pytest.mark.slow

AXES = {
    "customer_id": ["acme", "acme#0", None],
    "type": ["log", "sale"],
    "source": ["web", None],
    "name": ["a", "b"],
}
READ, ERASE = "events:read", "events:delete"


class World:
    """Two projects of one organization, and one of another, with every kind of event in each."""

    def __init__(self, operator):
        ours, theirs = operator.new_organization(), operator.new_organization()
        self.root = ours.root
        self.masters = dict([(ours.project_id, ours.master), ours.root.new_project()])
        self.masters[theirs.project_id] = theirs.master
        self.projects = list(self.masters)
        self.events = {project: self._events(project) for project in self.projects}
        for project in self.projects:
            self.restore(project)
        first_pages = (
            api.post(SEARCH, {"limit": limit}) for api in self.masters.values() for limit in (1, 9)
        )
        self.others_cursors = [page["next_cursor"] for page in first_pages]

    @staticmethod
    def _events(project):
        kinds = enumerate(itertools.product(*AXES.values()))
        return [
            dict(zip(AXES, kind, strict=True)) | {"id": f"{project}/{n}", "timestamp": n % 3}
            for n, kind in kinds
        ]

    def restore(self, project):
        track(self.masters[project], *self.events[project])

    def stored(self):
        return {each["id"] for api in self.masters.values() for each in search(api)}

    def key(self, holder):
        choices = [*self.projects[:2], "*"]
        grants = [each | {"project_id": choices[each["project_id"]]} for each in holder["grants"]]
        return self.root.new_key(**holder | {"grants": grants})

    def allowed(self, key, scope, project):
        """The rule of the contract, written out once more."""

        def reaches(grant, event):
            lists = ((grant.get(f"{f}s"), event[f]) for f in ("type", "source", "name"))
            narrowed_out = any(among and value not in among for among, value in lists)
            return (
                grant["project_id"] in (project, "*")
                and scope in grant["scopes"]
                and not narrowed_out
            )

        return {
            event["id"]
            for event in self.events[project]
            if project in self.projects[:2]
            and key.record["customer_id"] in (None, event["customer_id"])
            and any(reaches(grant, event) for grant in key.record["grants"])
        }

    def cursor(self, choice, path):
        if isinstance(choice, int):  # another caller's, dressed up for the route if need be
            choice = paging.decode_cursor(self.others_cursors[choice], ".*")
        return choice and paging.encode_cursor(("d" if path == DELETE else "") + choice)


@pytest.fixture(scope="module")
def world(operator):
    return World(operator)


def _only(field):
    return st.sampled_from([[value] for value in AXES[field] if value])


grants = st.fixed_dictionaries(
    {
        "project_id": st.sampled_from([0, 0, 2, 1]),
        "scopes": st.sampled_from(
            [[READ, ERASE], [READ, ERASE], [READ], [ERASE], ["events:write"]]
        ),
    },
    optional={f"{field}s": _only(field) for field in ("type", "source", "name")},
)
holders = st.fixed_dictionaries(
    {"grants": st.lists(grants, min_size=1, max_size=3)},
    optional={"customer_id": st.sampled_from(["acme", "acme#0", "ACME"])},
)


@st.composite
def filters(draw):
    field = draw(st.sampled_from(list(AXES)))
    op = draw(st.sampled_from(["eq", "ne", "gte", "in", "not_in", "contains", "exists"]))
    value = draw(st.sampled_from([*filter(None, AXES[field]), ""]))
    return where(field, op, {"in": [value], "not_in": [value], "exists": not value}.get(op, value))


def second_of_1970(second):
    """Written out, since a delete refuses such an epoch."""
    return times.format_time(1000 * second)


selections = st.fixed_dictionaries(
    {"filters": st.lists(filters(), max_size=2)},
    optional={
        "from": st.integers(0, 1).map(second_of_1970),
        "to": st.integers(2, 3).map(second_of_1970),
    },
)
forged = st.builds(
    "{:013}{:015}{:032x}".format,
    st.integers(0, 10**13 - 1),
    st.sampled_from([0, 10**15 - 1, *(1000 * second - times.EARLIEST for second in range(3))]),
    st.integers(0, 16**32 - 1),
)
cursors = st.none() | st.integers(0, 5) | forged
projects = st.sampled_from([0, 0, 0, 0, 1, 2])


def _refused(key, path, body):
    outcome = key.outcome("POST", path, body)
    return outcome in ("ACCESS_DENIED", "NOT_FOUND")


@settings(max_examples=60)
@given(holder=holders, project=projects, selection=selections, cursor=cursors)
def test_a_query_or_search_sees_its_own_events_and_no_others(
    world, holder, project, selection, cursor
):
    key, project = world.key(holder), world.projects[project]
    allowed, asked = world.allowed(key, READ, project), selection | {"project_id": project}
    resumed = asked | {"cursor": world.cursor(cursor, SEARCH)}
    if _refused(key, "/v1/query", asked):
        assert not allowed
        assert _refused(key, SEARCH, resumed)
        return
    master = world.masters[project]
    selected = {event["id"] for event in search(master, **asked)}
    assert {row["id"] for row in rows(key, **asked, group_by=["id"])} == selected & allowed
    further_on = {event["id"] for event in search(master, **resumed)}
    assert {event["id"] for event in search(key, **resumed, limit=5)} == further_on & allowed


@settings(max_examples=40)
@given(holder=holders, project=projects, selection=selections, cursor=cursors)
def test_a_delete_takes_its_own_events_and_no_others(world, holder, project, selection, cursor):
    key, project = world.key(holder), world.projects[project]
    everything = {event["id"] for events in world.events.values() for event in events}
    selected = {event["id"] for event in search(world.masters[project], **selection)}
    body = selection | {"project_id": project, "all": True, "cursor": world.cursor(cursor, DELETE)}
    reply = key.send("POST", DELETE, body)
    gone = everything - world.stored()
    world.restore(project)
    assert reply.status_code in (200, 403, 404)
    assert len(gone) == reply.json().get("deleted", 0)
    due = selected & world.allowed(key, ERASE, project)
    assert gone == due if cursor is None else gone <= due
