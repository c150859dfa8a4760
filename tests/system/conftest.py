"""Fixtures for the tests that drive puppet.py."""

import pytest

import puppet


@pytest.fixture(scope="module")
def debug_host():
    with puppet.boot(secure=True, debug=True, cpus=3) as running:
        yield running
        running.audit()


@pytest.fixture
def host(debug_host):
    """The debug image with the secure payload. A test leaves no realm behind."""
    yield debug_host
    debug_host.destroy_realms()


@pytest.fixture(scope="module")
def release_host():
    with puppet.boot() as running:
        yield running
