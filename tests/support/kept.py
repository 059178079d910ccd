"""A stack on a data folder, in the test's own process."""

from contextlib import contextmanager
from dataclasses import dataclass

from keylatch_cli.local import data_folder, saving
from keylatch_cli.local import stack as local
from tests.support.api import Api
from tests.support.stacks import own_stack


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
        own_stack() as stack,
        saving.loaded(folder, stack) as saver,
    ):
        yield Kept(stack, saver, Api.of(stack.gateway))
