import sys

import typer

from keylatch_cli.deploy.steps import deploy
from keylatch_cli.main import run

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
app.command()(deploy)
sys.exit(run(commands=app))
