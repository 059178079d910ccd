"""No stack runs in this module, so that moto can also be met as it comes."""

import botocore.session
from botocore.exceptions import ClientError
from moto import mock_aws

from keylatch_cli.local import in_memory, resources

TABLE = {"TableName": "same-KeysTable"}
KEY = {"pk": {"S": "a"}, "sk": {"S": "é"}}
ITEM = KEY | {"n": {"N": "1"}, "map": {"M": {"list": {"L": [{"BOOL": True}, {"NULL": True}]}}}}
ONE = {"ExpressionAttributeValues": {":one": {"N": "1"}}}
NEW = {"ConditionExpression": "attribute_not_exists(pk)"}
COUNT = {
    "Key": KEY,
    "UpdateExpression": "SET #m = if_not_exists(#m, :one) + n ADD n :one REMOVE #map.#list[0]",
    "ConditionExpression": "n < :three AND (attribute_not_exists(#m) OR #m > :one)",
    "ExpressionAttributeNames": {"#m": "m", "#map": "map", "#list": "list"},
    "ExpressionAttributeValues": {":one": {"N": "1"}, ":three": {"N": "3"}},
    "ReturnValues": "ALL_NEW",
    "ReturnValuesOnConditionCheckFailure": "ALL_OLD",
}
PARTITION = {"KeyConditionExpression": "pk = :a", "ExpressionAttributeValues": {":a": KEY["pk"]}}
LIST = PARTITION | {
    "IndexName": "listing",
    "KeyConditionExpression": "#list = :a",
    "ExpressionAttributeNames": {"#list": "list"},
}
OTHER = KEY | {"sk": {"S": "b"}}
CALLS = [
    ("get_item", TABLE | {"Key": KEY}),
    *[("put_item", TABLE | NEW | {"Item": ITEM})] * 2,
    *[("update_item", TABLE | COUNT)] * 3,
    ("update_item", TABLE | ONE | {"Key": KEY, "UpdateExpression": "SET n = absent + :one"}),
    ("update_item", TABLE | ONE | {"Key": KEY, "UpdateExpression": "SET n = :one, n = :one"}),
    ("update_item", TABLE | ONE | {"Key": KEY, "UpdateExpression": "SET pk = :one"}),
    ("update_item", TABLE | ONE | {"Key": KEY, "UpdateExpression": "ADD a :one ADD b :one"}),
    (
        "transact_write_items",
        {"TransactItems": [{"Put": TABLE | NEW | {"Item": each}} for each in (OTHER, KEY)]},
    ),
    ("scan", TABLE),
    ("transact_write_items", {"TransactItems": [{"Put": TABLE | NEW | {"Item": OTHER}}]}),
    ("query", TABLE | PARTITION | {"Limit": 1}),
    ("put_item", TABLE | {"Item": OTHER | {"list": KEY["pk"], "position": KEY["sk"]}}),
    ("query", TABLE | LIST),
    ("batch_get_item", {"RequestItems": {TABLE["TableName"]: {"Keys": [KEY, OTHER]}}}),
    ("batch_write_item", {"RequestItems": {TABLE["TableName"]: [{"PutRequest": {"Item": OTHER}}]}}),
    ("delete_item", TABLE | {"Key": KEY, "ReturnValues": "ALL_OLD"}),
    ("get_item", {"TableName": "absent", "Key": KEY}),
]


def answers(aws):
    with aws:
        resources.create_tables("same")
        client = botocore.session.get_session().create_client("dynamodb")
        for operation, request in CALLS:
            try:
                reply = getattr(client, operation)(**request)
            except ClientError as error:
                reply = error.response
            yield operation, reply.pop("ResponseMetadata")["HTTPStatusCode"], reply


def test_each_kind_of_call_and_refusal_is_answered_as_by_moto_itself():
    expected = list(answers(mock_aws()))
    assert [status for _, status, _ in expected].count(400) == 8
    assert list(answers(in_memory.aws())) == expected
