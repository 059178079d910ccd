"""Receivers for webhooks on a server that really sends."""

from contextlib import contextmanager

from tests.support.receiver import receiving


def webhooks_path(org):
    return f"/v1/projects/{org.project_id}/webhooks"


@contextmanager
def receiver_for(org, answer=lambda _: 204):
    """The project's webhooks are deleted first, so that nothing is sent to a closed port."""
    with receiving(answer) as receiver:
        receiver.host = f"127.0.0.1:{receiver.server_port}"
        try:
            yield receiver
        finally:
            for webhook in org.master.all(webhooks_path(org)):
                org.master.delete(f"{webhooks_path(org)}/{webhook['id']}")
