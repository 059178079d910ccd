"""However calls race, each threshold gives one warning."""

from collections import Counter

from tests.settlement.shop import Shop
from tests.support.fleet import at_once
from tests.support.racing import RACERS

WARNINGS = ("quota_low", "quota_used_up", "credits_low", "credits_used_up")


def test_each_threshold_warns_once_though_refunds_take_use_back_and_forth(fleet, org):
    shop = Shop(org, quota={"limit": 10, "period": "total"}, credits=10, low_credits=5)
    asked = {"key": shop.key.secret, "units": 2, "settle_later": True}

    def spend_and_give_back(turn):
        for there in (fleet.at(turn + each, shop.backend) for each in range(3)):
            if receipt := there.post("/v1/verify", asked)["receipt"]:
                there.post("/v1/settle", {"receipt": receipt, "units": 0})

    def spend(turn):
        return fleet.at(turn, shop.backend).post("/v1/verify", asked)["valid"]

    at_once(spend_and_give_back, RACERS)
    admitted = sum(at_once(spend, RACERS))

    logged = Counter(each["type"] for each in org.root.all("/v1/activity", type="customer"))
    assert (admitted, [logged[f"customer.{each}"] for each in WARNINGS]) == (5, [1] * 4)
