"""moto, with its slowest steps made quicker for the items that Keylatch stores.

moto still checks and carries out every call. Only the way there and back is shorter, and work that
it would repeat is kept.
"""

import copy
import json
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from threading import Lock
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from botocore.client import BaseClient
from botocore.endpoint import Endpoint
from botocore.hooks import EventAliaser, HierarchicalEmitter
from botocore.loaders import create_loader
from botocore.parsers import JSONParser
from moto import mock_aws
from moto.core.common_types import TYPE_RESPONSE
from moto.core.models import DEFAULT_ACCOUNT_ID
from moto.core.responses import ActionResult
from moto.core.utils import method_names_from_class
from moto.dynamodb.comparisons import ConditionExpressionParser
from moto.dynamodb.models.dynamo_type import DynamoType
from moto.dynamodb.models.table import Table
from moto.dynamodb.parsing.expressions import UpdateExpressionParser  # type: ignore[attr-defined]
from moto.dynamodb.parsing.validators import ActionCountValidator
from moto.dynamodb.responses import DynamoHandler

one_at_a_time = Lock()  # moto has no locks of its own
# Called under that lock, with the table and key of each item that a call may change.
on_write: Callable[[str, dict[str, Any]], None] | None = None

_ON_ITEMS = ("Item", "Items", "Query", "Scan")
_MOTOS_DYNAMODB = "https://dynamodb."
_botocore_send = Endpoint._send_request  # type: ignore[attr-defined]
_botocore_resolve = BaseClient._resolve_endpoint_ruleset  # type: ignore[attr-defined]
_moto_query = Table.query
_snapshots: dict[str, Table] = {}  # for the call that is being answered


class _Call(DynamoHandler):
    """moto converts each request and reply by DynamoDB's model, though items are JSON already."""

    def __init__(self, operation: Any, request: dict[str, Any]) -> None:
        super().__init__()
        self._action, self._fields = operation.name, operation.output_shape.members
        self.params = json.loads(request["body"])
        self.current_account, self.region = DEFAULT_ACCOUNT_ID, request["url"].split(".")[1]
        self.response_headers = {"Content-Type": "application/x-amz-json-1.0"}

    def _get_action(self) -> str:
        return str(self._action)

    def determine_response_protocol(self, service_model: object) -> str:
        return "json"

    def serialized(self, action_result: ActionResult) -> TYPE_RESPONSE:
        result = action_result.result
        if not isinstance(result, dict):
            return super().serialized(action_result)
        given = {name: result[name] for name in self._fields if result.get(name) is not None}
        return 200, self.response_headers, json.dumps(given)


def _send(endpoint: Endpoint, request: dict[str, Any], operation: Any) -> Any:
    """botocore would make and sign a web request, which moto would route as its server does."""
    if not (request["url"].startswith(_MOTOS_DYNAMODB) and operation.name.endswith(_ON_ITEMS)):
        return _botocore_send(endpoint, request, operation)
    with one_at_a_time:
        _snapshots.clear()
        call = _Call(operation, request)
        if on_write:
            for table, change in _changes(operation.name, call.params):
                on_write(table, change.get("Key") or change["Item"])
        status, headers, body = call.call_action()
    if status == 200:
        parsed = json.loads(body) | {"ResponseMetadata": {"HTTPStatusCode": status}}
    else:
        reply: Any = {"status_code": status, "headers": headers, "body": str(body).encode()}
        parsed = JSONParser().parse(reply, operation.output_shape)
        if fields := operation.service_model.shape_for_error_code(parsed["Error"]["Code"]):
            parsed |= JSONParser().parse(reply, fields)
    return SimpleNamespace(status_code=status), parsed


def _changes(operation: str, params: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each put, update or delete in a call, with its table."""
    if operation in ("PutItem", "UpdateItem", "DeleteItem"):
        yield params["TableName"], params
    elif operation == "TransactWriteItems":
        for each in params["TransactItems"]:
            yield from ((change["TableName"], change) for change in each.values())
    elif operation == "BatchWriteItem":
        for table, requests in params["RequestItems"].items():
            yield from ((table, change) for each in requests for change in each.values())


def _resolve(client: BaseClient, *call: Any, **named: Any) -> Any:
    """botocore works out DynamoDB's address from its rules for each call, always the same."""
    if client.meta.service_model.service_name == "dynamodb":
        return client.meta.endpoint_url, {}, {}
    return _botocore_resolve(client, *call, **named)


def _snapshot(table: Table, _memo: object) -> Table:
    """moto deep-copies a table for every item of a transaction, in case it must roll back.

    Keylatch's transactions only put and delete whole items, so one copy can share them.
    """
    if table.name not in _snapshots:
        _snapshots[table.name] = snapshot = copy.copy(table)
        snapshot.items = defaultdict(dict, {key: dict(items) for key, items in table.items.items()})
    return _snapshots[table.name]


def _query(table: Table, hash_key: DynamoType, *more: Any, **named: Any) -> Any:
    """moto sorts the whole table for each query, and then the items of the one partition again."""
    [(name, wanted)] = named["hash_key_conditions"]
    partitions = [table.items.get(hash_key, {})] if name == "pk" else table.items.values()
    items = (item for partition in partitions for item in partition.values())
    found = [item for item in items if name in item.attrs and item.attrs[name] == wanted]
    with patch.object(table, "all_items", lambda: found):
        return _moto_query(table, hash_key, *more, **named)


def _hash(value: DynamoType) -> int:
    """Each copy of a table hashes all its keys, and moto first tries them as five other types."""
    return hash((value.type, value.value if value.type == "S" else value.cast_value))


def _traverse(step: Any, expression: Any) -> Any:
    """moto walks an update ten times, and at each node works out anew which ones it wants."""
    wanted, prepare = frozenset(step.nodes_to_be_processed()), step.pre_processing_of_child

    def visit(node: Any) -> Any:
        for position, child in enumerate(node.children or ()):
            prepare(node, position)
            if hasattr(child, "children") and (processed := visit(child)) is not child:
                node.children[position], processed.parent = processed, node
        return node if wanted.isdisjoint(type(node).__mro__) else step.process(node)

    return visit(expression)


def _copy(value: object) -> Any:
    """The same as deepcopy for an expression, in a fraction of the time."""
    return pickle.loads(pickle.dumps(value))  # noqa: S301 (just made)


# Each of these gives the same for the same arguments, and moto or botocore asks again and again.
_remembered = lru_cache(maxsize=4096)
_parse_update = _remembered(UpdateExpressionParser.make)
_next_word = _remembered(ConditionExpressionParser(None, None, None)._lex_one_node)
_method_names = _remembered(method_names_from_class)
_model_loader = _remembered(create_loader)
_aliaser: Any = EventAliaser(HierarchicalEmitter())
_event_name = _remembered(_aliaser._alias_event_name)


@contextmanager
def aws() -> Iterator[None]:
    with (
        mock_aws(),
        patch.object(Endpoint, "_send_request", _send),
        patch.object(BaseClient, "_resolve_endpoint_ruleset", _resolve),
        patch.multiple(Table, __deepcopy__=_snapshot, query=_query, create=True),
        patch.object(DynamoType, "__hash__", _hash),
        patch("moto.dynamodb.parsing.ast_nodes.DepthFirstTraverser.traverse", _traverse),
        # It counts an update's clauses under every node, though the top one has them all.
        patch.object(ActionCountValidator, "traverse", ActionCountValidator.verify_action_counts),
        patch.object(UpdateExpressionParser, "make", staticmethod(_parse_update)),
        patch.object(ConditionExpressionParser, "_lex_one_node", staticmethod(_next_word)),
        patch("moto.dynamodb.parsing.validators.deepcopy", _copy),
        patch("moto.core.responses.method_names_from_class", _method_names),
        patch("botocore.session.create_loader", _model_loader),
        patch.object(EventAliaser, "_alias_event_name", staticmethod(_event_name)),
    ):
        yield
