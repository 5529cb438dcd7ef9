import contextlib

import pytest

from tests.web.served import Served


@pytest.fixture
def serve():
    """Starts a daemon with these sections of its subject file."""
    with contextlib.ExitStack() as stack:
        yield lambda **sections: stack.enter_context(contextlib.closing(Served(**sections)))


@pytest.fixture
def served(serve):
    return serve()
