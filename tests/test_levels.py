"""The import rules bind a module that nobody has listed yet."""

import configparser
import shutil
import subprocess
import sys
from pathlib import Path

from keylatch_cli.local import template
from tests.support.processes import ROOT


def test_a_new_module_is_a_rule_and_may_import_neither_an_operation_nor_the_store(tmp_path):
    for folder in ("shared", "functions"):
        shutil.copytree(ROOT / folder, tmp_path, dirs_exist_ok=True)
    subject = tmp_path / "keylatch" / "invoices"
    subject.mkdir()
    (subject / "__init__.py").touch()
    (subject / "invoice.py").write_text("import keylatch.limits.meters, keylatch.store.records")
    shutil.copy(ROOT / ".importlinter", tmp_path)
    command = [Path(sys.executable).with_name("lint-imports")]

    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert run.returncode == 1
    assert "keylatch.invoices.invoice -> keylatch.limits.meters" in run.stdout
    assert "keylatch.invoices.invoice -> keylatch.store.records" in run.stdout


def test_every_function_of_the_template_is_under_the_rules():
    rules = configparser.ConfigParser()
    rules.read(ROOT / ".importlinter")
    packages = {each["Handler"].partition(".")[0] for each in template.functions().values()}

    assert packages <= set(rules["importlinter"]["root_packages"].split())
    assert packages <= set(rules["importlinter:contract:apart"]["layers"].split())
    assert packages - set(rules["importlinter:contract:tables"]["source_modules"].split()) == {
        "seal",
        "send",
        "sweep",
    }
