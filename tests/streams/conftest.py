"""One Apache Kafka for the whole run, on which each test has topics of its own."""

import uuid

import pytest

from apreco.streams.log.broker import LocalBroker, missing_tools
from tests.streams.secured import Keys


@pytest.fixture(scope="session")
def kafka_tools():
    """For tests that start a broker of their own."""
    if missing := missing_tools():
        pytest.skip(f"Apache Kafka needs {' and '.join(missing)}")


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    return Keys(tmp_path_factory.mktemp("keys"))


@pytest.fixture(scope="session")
def broker(kafka_tools, keys, tmp_path_factory):
    options = keys.broker_options()
    options["settings"] |= {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
    }
    with LocalBroker(tmp_path_factory.mktemp("kafka"), **options) as running:
        yield running


@pytest.fixture
def prefix():
    return f"test-{uuid.uuid4().hex[:8]}-"
