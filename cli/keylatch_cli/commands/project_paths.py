"""Where the things of a project, such as its customers, are in the API. Ids are sent as given."""

import re
from urllib.parse import quote

from keylatch.credentials.secret import AFTER_PREFIX, mask
from keylatch.permissions.grants import ALL
from keylatch_cli.client import Client, path_of
from keylatch_cli.failure import Failure


def typed(text: str, what: str) -> str:
    """An id from the command line, unless it can't be one."""
    if not text.strip() or text in (".", ".."):  # these would name another route
        raise Failure(f"'{text}' is not a {what}.", status=2)
    if re.search(r"[\ud800-\udfff]", text):
        raise Failure(f"The {what} is not valid text in this terminal's encoding.", status=2)
    # Only from the start of a word: infosec_department_of_acme_corp is an id.
    if re.search(r"\b(kl|sec|whsec)_…", mask(text)) or re.search(AFTER_PREFIX, text):
        raise Failure(f"That is a secret, so it was not sent. Give the {what} instead.")
    return text


def customer_id(text: str) -> str:
    return typed(text, "customer's id")


def tier_id(text: str) -> str:
    return typed(text, "tier's id")


def chosen(api: Client, project_id: str | None) -> str:
    """This project, or else the only one that the key names."""
    if project_id is None:
        named = {grant["project_id"] for grant in api.get("/v1/whoami")["grants"]}
        if len(named) != 1 or ALL in named:
            raise Failure(
                "Give --project, because this key is not limited to one project.", status=2
            )
        [project_id] = named
    return project_id


def of_all(api: Client, project_id: str | None, collection: str) -> str:
    return path_of("projects", chosen(api, project_id), collection)


def of_one(all_of_them: str, its_id: str) -> str:
    return f"{all_of_them}/{quote(its_id, safe='')}"


def beside(path: str, collection: str) -> str:
    """Another collection of the same project."""
    return f"{path.rpartition('/')[0]}/{collection}"
