"""The tests that are tried on mutants, and which lines each one runs."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path

import hypothesis
import pytest

from mutants import tracing, trials
from mutants.forks import in_parallel
from mutants.trials import Baseline


def with_tests(config: dict, work: Callable[[list[pytest.Item]], None]) -> None:
    """Collect the tests, and call `work` with them while a stack runs."""

    def wanted(test: pytest.Item) -> bool:
        slow = any(part in test.nodeid for part in config["tests_left_out"])
        return not slow and {*config["fixtures_left_out"]}.isdisjoint(test.fixturenames)

    class Plugin:
        def pytest_sessionstart(self) -> None:
            # That a property fails is enough: the smallest example is not needed.
            hypothesis.settings.register_profile(
                "mutants", hypothesis.settings(), phases=["explicit", "generate"]
            )
            hypothesis.settings.load_profile("mutants")

        def pytest_runtestloop(self, session: pytest.Session) -> bool:
            if session.testsfailed:
                sys.exit("The tests could not be collected.")
            for test in session.items:
                module = test.getparent(pytest.Module)
                module.own_markers = [m for m in module.own_markers if m.name != "real_store"]
            with trials.warm_stack():
                work([test for test in session.items if wanted(test)])
            return True

    os.environ["QUICK_TESTS"] = "true"  # so that no test tries to start a server
    options = ["-qq", "-s", "--assert=plain", "-p", "no:cacheprovider"]
    if pytest.main([*options, *config["tests"]], [Plugin()]) != pytest.ExitCode.OK:
        sys.exit("The run did not finish.")


def baselines(
    tests: dict[str, pytest.Item], paths: set[str], functions: dict, memory: Path
) -> dict[str, Baseline]:
    """Runs each test, unless neither its file nor any code that it may use has changed."""
    folders = ("shared", "functions", "cli", "tests")
    code = (path for folder in folders for path in sorted(Path(folder).rglob("*.py")))
    shared = [path.read_bytes() for path in code if not path.name.startswith("test_")]
    shared += [Path(each.__file__).read_bytes() for each in (tracing, trials)]
    digest = hashlib.sha256(repr([sorted(paths), shared]).encode()).digest()
    keys = {
        name: (name, hashlib.sha256(digest + test.path.read_bytes()).digest())
        for name, test in tests.items()
    }
    known = pickle.loads(memory.read_bytes()) if memory.exists() else {}
    new = [name for name in tests if not known.get(keys[name])]
    known |= in_parallel(
        lambda name: (keys[name], trials.baseline(tests[name], paths, functions)), new
    )
    memory.write_bytes(pickle.dumps({key: known[key] for key in keys.values()}))
    if failing := [name for name in tests if known[keys[name]] is None]:
        sys.exit("\n  ".join(["With no mutant, by themselves and on moto, these fail:", *failing]))
    return {name: known[keys[name]] for name in tests}
