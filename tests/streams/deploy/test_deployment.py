"""docker-compose.yml and deploy/, as far as they can be tried with no Docker engine."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.error import URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import kubernetes_validate
import pytest
import yaml

from apreco.streams.log import topics
from apreco.streams.log.kafka import KafkaLog
from benchmarks.cluster import APRECO, Client, eventually

ROOT = Path(__file__).parents[3]
DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
RULES = yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((DEPLOY / "grafana/dashboards/apreco.json").read_text())["panels"]


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed; Debian's prometheus has it")


def output_of(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_compose_file_follows_its_specification_and_publishes_only_on_loopback():
    schema = "--builtin-schema", "vendor.compose-spec"
    output_of(sys.executable, "-m", "check_jsonschema", *schema, ROOT / "docker-compose.yml")
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


@pytest.mark.parametrize("name", ["common", "pricing", "control"])
def test_the_manifests_follow_kubernetes_strict_schemas(name):
    for manifest in yaml.safe_load_all((DEPLOY / f"kubernetes/{name}.yaml").read_text()):
        kubernetes_validate.validate(manifest, "1.33", strict=True)


def test_each_alert_passes_a_unit_test_and_is_in_the_runbook():
    tests = sorted(DEPLOY.glob("prometheus/*_test.yml"))
    output_of(tool("promtool"), "test", "rules", *tests)
    alerts = {rule["alert"] for rule in RULES}
    assert set(re.findall(r"alertname: (\w+)", "".join(map(Path.read_text, tests)))) == alerts
    assert set(re.findall(r"(?m)^## (Apreco\w+)", (ROOT / "docs/runbook.md").read_text())) == alerts


def test_the_topic_script_asks_for_what_a_worker_would_create():
    script = DEPLOY / "kafka/create-topics.sh"
    asked = output_of(script, env={"PATH": os.environ["PATH"], "KAFKA_TOPICS": "echo"})
    found = re.findall(r"--topic (\S+) --partitions (\d+) .*policy=(\w+) .*ms=-1 ", asked)
    made = {(name, int(width), policy == "compact") for name, width, policy in found}
    assert made == {topic[:3] for topic in topics.layout()} | {("files", 1, True)}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def start(stack, command, said, **options):
    process = subprocess.Popen(command, stderr=stack.enter_context(said.open("w")), **options)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def start_prometheus(stack, folder, ports, token):
    """On the deployment's own configuration, with this machine's addresses."""
    text = (DEPLOY / "prometheus/prometheus.yml").read_text().replace("15s", "1s")
    for name, port in ports.items():
        text = text.replace(f"{name}:8000", f"127.0.0.1:{port}")
    (folder / "prometheus.yml").write_text(text.replace("/run/secrets", str(folder)))
    (folder / "apreco_token").write_text(token)
    shutil.copy(DEPLOY / "prometheus/rules.yml", folder)
    address = f"127.0.0.1:{free_port()}"
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command = [tool("prometheus"), *options, f"--web.listen-address={address}"]
    start(stack, command, folder / "prometheus.log", cwd=folder)

    def query(expression):
        url = f"http://{address}/api/v1/query?{urlencode({'query': expression})}"
        with suppress(URLError), build_opener(ProxyHandler({})).open(url, timeout=10) as answer:
            return json.load(answer)["data"]["result"]

    return query


@pytest.mark.kafka
def test_the_compose_files_commands_run_and_prometheus_finds_every_metric(broker, prefix, tmp_path):
    token, prefix = secrets.token_hex(16), f"synthetic.{prefix}"
    ours = {name: service for name, service in SERVICES.items() if "build" in service}
    ports = {name: free_port() for name in ours}

    def environment(name):
        local = {"BROKER": broker.address, "PREFIX": prefix, "TOKEN": token}
        local |= {"HOST": "127.0.0.1", "PORT": str(ports[name])}
        given = ours[name]["environment"].items()
        return os.environ | {key: local.get(key.removeprefix("APRECO_"), v) for key, v in given}

    def said():
        return {name: (tmp_path / name).read_text() for name in ours}

    charted = [target["expr"] for panel in PANELS for target in panel["targets"]]
    charted = [each.replace("$__rate_interval", "1m") for each in charted]
    named = re.findall(r"\b(?:apreco|process)_\w+", str([charted, [r["expr"] for r in RULES]]))
    shared = 'count(apreco_shards_owned{role="pricing"} == 4) == 2'
    with ExitStack() as stack:
        query = start_prometheus(stack, tmp_path, ports, token)
        processes = [
            start(stack, [*APRECO, *service["command"]], tmp_path / name, env=environment(name))
            for name, service in ours.items()
        ]
        for expression in (shared, "apreco_closes_total > 0", *set(named), *charted):
            eventually(lambda e=expression: query(e), lambda e=expression: f"{e}: {said()}")
        _, _, *check = ours["control"]["healthcheck"]["test"]
        output_of(sys.executable, *check, env=environment("control") | {"no_proxy": "*"})
        for process in processes:
            process.terminate()
        assert [process.wait(60) for process in processes] == [0] * 4, said()
    with Client(KafkaLog(broker.address, prefix)) as client:
        assert client.rows(topics.REJECTS) == []
        assert any(fund.startswith("SYNTHETIC") for fund in client.latest(topics.VALUATIONS))
    for text in said().values():
        assert token not in text
        assert {json.loads(line)["level"] for line in text.splitlines()} <= {"info", "warning"}
    assert "SYNTHETIC" in said()["feed"]
