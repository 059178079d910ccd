"""What a function holds at its peak. `bench.query_size` goes to 200,000 events, and takes times."""

import pytest

from tests.events import bulk, hardest
from tests.support import alone

pytestmark = pytest.mark.real_store


@pytest.mark.parametrize("case", hardest.FOR_MEMORY, ids=lambda case: case.__name__)
def test_the_hardest_inputs_take_less_than_256_mb(stack, org, case):
    events, path, body, outcome = case()
    bulk.load(org, events)
    cost = alone.call(stack, org.master, path, body, unhurried=True)
    assert cost.outcome == outcome
    assert cost.megabytes < 256


def test_a_grouped_count_over_ten_times_the_events_takes_little_more_memory(stack, org):
    def peak(numbers):
        # Padded, so that holding on to the events would show at a size that loads quickly.
        bulk.load(org, [each | {"user_id": "x" * 8000} for each in bulk.ordinary(numbers)])
        cost = alone.call(stack, org.master, "/v1/query", bulk.GROUPED_COUNT, unhurried=True)
        assert sum(row["count"] for row in cost.reply["rows"]) == numbers.stop
        return cost.megabytes

    few = peak(range(1000))
    assert peak(range(1000, 10_000)) <= 1.5 * few
