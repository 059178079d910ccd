"""A stack on a data folder, in the test's own process."""

from contextlib import contextmanager
from dataclasses import dataclass

from keylatch_cli.local import data_folder, saving
from keylatch_cli.local import stack as local
from sweep import aws
from tests.support.api import Api


@dataclass
class Kept:
    stack: local.Stack
    saver: saving.Saver
    anonymous: Api


@contextmanager
def kept_in(path):
    """It saves only when the test asks it to, so leaving it is like a kill."""
    with (
        data_folder.opened(path) as folder,
        local.running() as stack,
        saving.loaded(folder, stack) as saver,
    ):
        aws.client.cache_clear()
        try:
            yield Kept(stack, saver, Api.of(stack.gateway))
        finally:
            aws.client.cache_clear()
