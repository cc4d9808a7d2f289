import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--allow-code",
        action="store_true",
        help="run the Python files that stored counterexamples name",
    )


@pytest.fixture(scope="session")
def require():
    """Skip a test whose optional tool is missing. With VERIFIER_NO_SKIP set, fail it instead."""

    def check(present, name):
        if not present:
            (pytest.fail if os.environ.get("VERIFIER_NO_SKIP") else pytest.skip)(f"needs {name}")

    return check
