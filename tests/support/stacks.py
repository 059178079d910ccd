"""Stacks that last for one test or one module."""

import uuid
from contextlib import contextmanager

from keylatch.store.client import client
from keylatch_cli.local import stack as local
from sweep import aws
from tests.support import tables


@contextmanager
def temporary_stack(dynamodb_url):
    """Its tables go with it, since DynamoDB Local works on every table that it has, even idle."""
    with local.running(dynamodb_url, name=f"test-{uuid.uuid4().hex[:8]}") as running:
        yield running
        for name in tables.names().values():
            client().delete_table(TableName=name)


@contextmanager
def own_stack(**options):
    """For a test of a scheduled function, which goes through everything that is stored."""
    with local.running(**options) as running:
        aws.client.cache_clear()
        yield running
        aws.client.cache_clear()
