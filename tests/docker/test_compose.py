"""What can be checked of the stack's files without Docker or a running systemd."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from urllib.parse import urlsplit

import pytest

from api.cli import main


def stages(docker):
    text = (docker / "Dockerfile").read_text()
    return {match[1]: match[0] for match in re.finditer(r"^FROM \S+ AS (\w+).*?(?=^FROM |\Z)", text, re.M | re.S)}


def test_compose_passes_its_schema(stack):
    path = stack.folder / "compose.yaml"
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("site", ["plant", "simulated"])
def test_references_and_mounts_lead_somewhere(stack, docker, site):
    compose, used = stack.compose(SITE=site), set()
    services = compose["services"]
    for service in services.values():
        needs = service.get("depends_on", [])
        assert all(name in services and "profiles" not in services[name] for name in needs)
        for name in needs if isinstance(needs, dict) else ():
            built = services[name].get("build")
            assert "healthcheck" in services[name] or "HEALTHCHECK" in stages(docker)[built["target"]]
        mounted = {}
        for source, target, *options in (mount.split(":") for mount in service["volumes"]):
            if source.startswith("."):
                assert (docker / source).is_dir()
                assert "ro" in options[0].split(",")
                mounted[target] = docker / source
            else:
                used.add(source)
        command = service.get("entrypoint", []) + service.get("command", [])
        if built := service.get("build"):
            assert (docker / built["context"] / built["dockerfile"]).is_file()
            command = command or re.findall(
                r'"([^"]+)"', "".join(re.findall("^CMD .*", stages(docker)[built["target"]], re.M))
            )
        for folder, _, name in (word.rpartition("/") for word in command if word.startswith("/")):
            assert (mounted[folder] / name).is_file()
    assert used == compose["volumes"].keys()


def test_the_twin_and_grafana_get_the_accounts_that_influxdb_makes(stack, docker):
    twin, grafana, influxdb = (stack.compose()["services"][name] for name in ("twin", "grafana", "influxdb"))
    made = influxdb["environment"] | {"DOCKER_INFLUXDB_INIT_BUCKET_ID": "1"}  # the image adds this one
    recorder = stack.program.with_name("influx")
    recorder.write_text('#!/bin/sh\necho "$*"\n')
    recorder.chmod(0o755)
    calls = subprocess.check_output(docker / "influxdb/accounts.sh", env=made | {"PATH": recorder.parent}, text=True)
    for service, prefix, rights in (
        (twin, "BAFTWIN_INFLUXDB__", "--read-bucket 1 --write-bucket 1"),
        (grafana, "INFLUXDB_", "--read-bucket 1"),
    ):
        url, database, user, password = (
            service["environment"][prefix + key] for key in ("URL", "DATABASE", "USERNAME", "PASSWORD")
        )
        assert f"--username {user} --password {password} {rights}\n" in calls
        assert f"--db {database} " in calls
        assert urlsplit(url).netloc == f"influxdb:{influxdb['ports'][0].rpartition(':')[2]}"
    provisioning = docker.parent / "grafana/provisioning"
    wanted = re.findall(r"\$(\w+)", (provisioning / "datasources/baftwin.yaml").read_text())
    assert set(wanted) == {name for name in grafana["environment"] if not name.startswith("GF_")}
    home = grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert (provisioning / home.removeprefix("/etc/grafana/provisioning/")).is_file()


def test_images_are_pinned_and_ports_are_on_loopback(stack, docker):
    services = stack.compose()["services"].values()
    images = [service["image"] for service in services if "image" in service]
    images += [
        name
        for name in re.findall(r"^FROM (\S+)", (docker / "Dockerfile").read_text(), re.M)
        if name not in stages(docker)
    ]
    assert len(images) == 4
    assert all(re.search(r":\d+\.\d+\.\d+", image) for image in images)
    ports = [port for service in services for port in service.get("ports", ())]
    assert len(ports) == 4
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert stack.compose(MQTT_ADDRESS="1884")["services"]["mosquitto"]["ports"] == ["1884:1883"]
    assert re.search(r"^USER [1-9]", stages(docker)["twin"], re.M)


@pytest.mark.parametrize("site", ["plant", "simulated"])
def test_the_build_copies_only_what_exists_and_is_let_in(docker, site):
    rules = [line for line in (docker / "Dockerfile.dockerignore").read_text().splitlines() if line[0] != "#"]
    assert rules[0] == "*"
    let_in = {rule[1:] for rule in rules if rule[0] == "!"}
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", (docker / "Dockerfile").read_text().replace("$SITE", site), re.M)
    copied = set(" ".join(copies).split())
    assert copied <= let_in
    assert all((docker.parent / name).exists() for name in let_in)
    assert not any("docker/.env".startswith(name) for name in let_in)
    project = tomllib.loads((docker.parent / "pyproject.toml").read_text())
    assert {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"], project["project"]["readme"]} <= copied
    assert re.search(r"'\.\[(\w+)\]'", stages(docker)["dashboards"])[1] in project["project"]["optional-dependencies"]


def test_the_builds_generator_command_runs(docker, tmp_path):
    given = {"python": sys.executable, "plant.toml": docker / "plant/plant.toml", "/provisioning": tmp_path}
    command = shlex.split(re.search(r"^RUN (python -m grafana .*)", stages(docker)["dashboards"], re.M)[1])
    subprocess.run([given.get(word, word) for word in command], cwd=docker.parent, check=True)
    assert {path.name for path in tmp_path.iterdir()} == {"alerting", "dashboards", "datasources"}


def test_secrets_are_random_private_and_kept(stack, tmp_path):
    first = stack.variables
    assert len(set(first.values())) == len(first) == 10
    assert all(re.fullmatch("[0-9a-f]{48}", secret) for secret in first.values())
    assert (stack.folder / ".env").stat().st_mode & 0o777 == 0o600
    said = stack.run().stdout
    assert not any(secret in said for secret in first.values())
    assert stack.variables == first

    (stack.folder / ".env").write_text("MQTT_TWIN_PASSWORD=\nHTTP_TOKEN=mine")  # an editor left no line end
    stack.run()
    assert stack.variables.keys() == first.keys()
    assert stack.variables["HTTP_TOKEN"] == "mine"
    assert all(stack.variables.values())
    assert not set(stack.variables.values()) & set(first.values())


def test_the_simulated_plant_has_a_project_of_its_own(stack):
    assert "plant baftwin [] compose up --build --detach --wait" in stack.calls
    stack.run("--simulated", "logs", "twin")
    assert stack.calls[-1] == "simulated baftwin-simulated [simulated] compose logs twin"
    assert stack.compose()["services"]["plant"]["profiles"] == ["simulated"]


def test_without_compose_it_says_so(stack):
    stack.program.write_text("#!/bin/sh\nexit 1\n")
    result = stack.run()
    assert result.returncode == 1
    assert "needs Docker" in result.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="NOT TESTED: this machine has no systemd")
def test_systemd_accepts_the_unit(docker, tmp_path):
    text = (docker / "systemd/baftwin.service").read_text()
    program, *arguments = re.search("^ExecStart=(.*)", text, re.M)[1].split()
    main([*arguments, "--help"])
    unit = tmp_path / "baftwin.service"
    unit.write_text(text.replace(program, sys.executable))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert unit.name not in result.stderr  # an unknown key is only a warning
