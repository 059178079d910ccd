"""A portal link's `title` and `return_url`."""

import pytest


def link(org, **fields):
    return org.master.send("POST", f"{org.customer_path()}/portal", {"role": "read", **fields})


@pytest.fixture
def org(org):
    org.new_customer()
    return org


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"title": "é" * 60, "return_url": "https://shop.example/a?b=c#d".ljust(2048, "x")},
        {"return_url": "https://10.0.0.1"},
        *({"return_url": f"http://{each}:3000/"} for each in ("localhost", "127.0.0.1", "[::1]")),
    ],
)
def test_the_portal_is_told_what_its_link_was_given(org, fields):
    shown = org.master.using(link(org, **fields).json()).get("/v1/portal")

    assert [shown[each] for each in ("title", "return_url")] == [
        fields.get(each) for each in ("title", "return_url")
    ]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("title", each) for each in (" ", "x" * 61, 7)),
        *(
            ("return_url", each)
            for each in (
                *("javascript:alert(1)//https://", "//shop.example", "/account", "https://"),
                *("http://shop.example", "http://10.0.0.1", "http://localhost.shop.example"),
                *("http://shop.example\\@localhost", "https://shop.example@other.example"),
                "https://shop.example/".ljust(2049, "x"),
            )
        ),
    ],
)
def test_a_bad_title_or_way_back_is_refused(org, name, value):
    reply = link(org, **{name: value})

    assert (reply.status_code, reply.json()["details"][0]["path"]) == (400, [name])
