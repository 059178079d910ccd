"""Reading a customer together with its tier."""

from keylatch.customers.customer import Customer
from keylatch.customers.tier import Tier
from keylatch.refusals import StoreFault
from keylatch.remembered import Remembered
from keylatch.store.records import Fetched, Wanted

REMEMBERED_CUSTOMERS = 50_000

# The tier that each customer had last time. It says what to fetch, and decides nothing.
_last_tier = Remembered[str, str](REMEMBERED_CUSTOMERS)


def named_by(record_id: str) -> list[Wanted]:
    """The customer and its likely tier, to be fetched in one batch."""
    tier: list[Wanted] = [(Tier, _last_tier[record_id])] if record_id in _last_tier else []
    return [(Customer, record_id), *tier]


def find(record_id: str, fetched: Fetched) -> Customer | None:
    return fetched.add(named_by(record_id)).get(Customer, record_id)


def tier_of(customer: Customer, fetched: Fetched) -> Tier | None:
    if customer.tier_record_id is None:
        _last_tier.pop(customer.id, None)
        return None
    tier = fetched.read(Tier, customer.tier_record_id)
    if tier is None:  # without it, the customer would have no limits
        raise StoreFault("a customer's tier is missing")
    _last_tier[customer.id] = tier.id
    return tier
