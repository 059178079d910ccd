"""A pytest plugin that shares the files out, so that the workers finish together."""

from collections import Counter

import pytest
from xdist.scheduler import LoadFileScheduling

# Each folder's files share servers or a browser, which every worker would otherwise start.
TOGETHER = ("tests/races/", "tests/console/", "tests/events/")
SERVERS = {"dynamodb_url", "fleet", "own_server", "server"}


class ByGroup(LoadFileScheduling):
    def _split_scope(self, nodeid):
        return _group(nodeid)


def _group(nodeid):
    folder = next((each for each in TOGETHER if nodeid.startswith(each)), None)
    return folder or nodeid.partition("::")[0]


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False  # it goes by the number of tests alone
    return ByGroup(config, log)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The files that are likely to take longest go first, and short ones fill the end."""
    weights = Counter()
    for item in items:
        weights[_group(item.nodeid)] += _weight(item)
    items.sort(key=lambda item: (-weights[_group(item.nodeid)], item.path))


def _weight(item):
    """Roughly how many ordinary tests could run in its time."""
    if item.get_closest_marker("slow"):
        return 100
    on_a_server = item.get_closest_marker("real_store") or SERVERS.intersection(item.fixturenames)
    return 20 if on_a_server else 1
