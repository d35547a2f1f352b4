"""cluster.yaml, and the documented way to fetch results. Local folders stand for the nodes."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml
from ray.autoscaler._private.command_runner import SSHCommandRunner

from tests.support import COMMAND, ROOT, environment, fill, rows, write

CONFIG = yaml.safe_load((ROOT / "cluster.yaml").read_text())

# The file is written for the Ray in its image, whose schema and launcher an older one lacks.
pytest.importorskip("ray", minversion=re.search(r"ray:([\d.]+)", CONFIG["docker"]["image"])[1])

needs_rsync = pytest.mark.skipif(not shutil.which("rsync"), reason="needs rsync")


class Recorder(SSHCommandRunner):
    """Ray's own builder of rsync commands, with no node behind it. It runs nothing."""

    ssh_user = "user"

    def __init__(self):
        self.ssh_options = self

    def to_ssh_options_list(self, **_):
        return []

    def _get_ssh_target(self):
        return "node"

    def _run_helper(self, command, **_):
        self.command = command


def rsync(direction, source, target, config=CONFIG):
    """Return the command that Ray builds, with the node's side turned into a local path."""
    recorder = Recorder()
    getattr(recorder, f"run_rsync_{direction}")(source, target, config)
    program, option, _, *arguments = recorder.command
    assert option == "--rsh"
    return [program, *(word.removeprefix("user@node:") for word in arguments)]


def test_cluster_yaml_meets_rays_schema_and_opens_no_port():
    jsonschema.validate(CONFIG, json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text()))
    nodes = CONFIG["available_node_types"]
    assert "InstanceMarketOptions" not in nodes[CONFIG["head_node_type"]]["node_config"]
    assert nodes["worker"]["node_config"]["InstanceMarketOptions"] == {"MarketType": "spot"}
    assert nodes["worker"]["min_workers"] < nodes["worker"]["max_workers"] <= CONFIG["max_workers"]
    assert "security_group" not in CONFIG["provider"]
    assert "0.0.0.0" not in json.dumps(CONFIG)


@needs_rsync
def test_the_nodes_get_all_that_pip_needs_and_none_of_the_users_files(tmp_path):
    checkout, node = tmp_path / "checkout", tmp_path / "node"
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {"pyproject.toml", settings["project"]["readme"], *settings["project"]["license-files"]}
    for package in settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        found = (path for path in (ROOT / package).rglob("*") if path.is_file() and path.suffix != ".pyc")
        needed |= {str(path.relative_to(ROOT)) for path in found}
    private = ["returns.csv", "data/trades.parquet", "examples/mine.csv", ".env", ".git/HEAD", "fetched/a.duckdb"]
    for name in [*needed, *private, "results.duckdb", "workers/__pycache__/old.pyc"]:
        write(checkout / name, "")
    for remote, local in CONFIG["file_mounts"].items():
        target, end = node / remote.lstrip("/"), "/" if (checkout / local).is_dir() else ""
        target.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run(rsync("up", local + end, f"{target}{end}"), cwd=checkout, check=True, capture_output=True)
    arrived = {str(path.relative_to(node / "home/ray/postsharpe")) for path in node.rglob("*") if path.is_file()}
    assert arrived == needed


@pytest.mark.slow
@needs_rsync
@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs sha256sum")
@pytest.mark.parametrize("trouble", [None, "excluded", "unfinished"])
def test_the_documented_steps_tear_down_only_with_a_whole_copy_at_hand(small, tmp_path, trouble):
    head, laptop, programs = tmp_path / "head", tmp_path / "laptop", tmp_path / "bin"
    fill(head / "results.duckdb", small, tasks=1 if trouble == "unfinished" else None)
    config = CONFIG | {"rsync_exclude": ["*.duckdb"]} if trouble == "excluded" else CONFIG
    stand_in = f"""\
        #!/bin/sh
        case $1 in
            exec) sh -c "$3" ;;
            rsync-down) {shlex.join(rsync("down", "FROM", "TO", config)[:-2])} "$3" "$4" ;;
            down) touch torn-down ;;
        esac
    """
    write(programs / "ray", stand_in).chmod(0o755)
    write(programs / "postsharpe", f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"').chmod(0o755)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "cluster.md").read_text(), re.DOTALL)
    [steps] = [block for block in blocks if "ray down" in block]
    laptop.mkdir()
    # The real command is kept off the path.
    folders = {os.path.dirname(shutil.which(name)) for name in ("rsync", "sha256sum", "sh", "mkdir", "touch")}
    path = os.pathsep.join([str(programs), *folders - {str(Path(sys.executable).parent)}])
    ran = subprocess.run(
        steps.replace("/home/ray/store", str(head)),
        shell=True,
        cwd=laptop,
        env=environment(PATH=path),
        capture_output=True,
        text=True,
    )
    assert (laptop / "torn-down").exists() == (trouble is None), ran.stderr
    if trouble:
        assert {"excluded": "No such file", "unfinished": "small is unfinished"}[trouble] in ran.stderr
    else:
        assert rows(laptop / "fetched" / "results.duckdb") == rows(head / "results.duckdb")
