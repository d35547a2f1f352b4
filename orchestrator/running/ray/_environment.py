"""The environment in which Ray runs: a private one on this machine, or that of the job which runs the driver."""

import json
import os
import re
import site
from pathlib import Path
from typing import Any

from workers.isolation import WORKER_TUNING
from workers.system import HOME_VARIABLE

_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"
# A variable by which the processes of a run's private Ray are known.
PRIVATE_MARK = "POSTSHARPE_PRIVATE_RAY"
# The folder that holds this project's packages.
PROJECT_ROOT = Path(__file__).parents[3]
FIRST_WITH_TOKENS = (2, 52)


def version_numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def private_environment(home: Path) -> dict[str, str]:
    """Prepare `home`, and return the variables under which a Ray head stays on loopback."""
    # Without this file a head asks cloud metadata addresses which cloud it is on, even with reporting off.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        HOME_VARIABLE: str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        # A head that ray.init did not start still reports, once, that reporting is off. This leaves it no address.
        "RAY_USAGE_STATS_REPORT_URL": "",
        "RAY_AUTH_MODE": "token",
        "OMP_NUM_THREADS": "1",
        **WORKER_TUNING,
    }


def relay_environment(home: Path, *, local: bool) -> dict[str, str]:
    environment = {**os.environ, "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
    # The relay starts in another folder, where relative entries would mean something else.
    inherited = [os.path.abspath(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    # A checkout need not be installed, and the relay and local workers must run the copy that the driver runs.
    checkout = [str(PROJECT_ROOT)] if (PROJECT_ROOT / "pyproject.toml").exists() else []
    environment["PYTHONPATH"] = os.pathsep.join([*checkout, *inherited])
    if not local:
        # `runtime_environment` has merged the job's settings with ours, which Ray would take for a conflict.
        return environment | {"RAY_OVERRIDE_JOB_RUNTIME_ENV": "1"}
    for name in ("RAY_ADDRESS", _JOB_CONFIG, "RAY_AUTH_TOKEN_PATH", "RAY_RUNTIME_ENV_HOOK"):
        environment.pop(name, None)
    return environment | private_environment(home) | {PRIVATE_MARK: "1"}


def runtime_environment(modules: list[Path]) -> dict[str, Any]:
    """Return the settings that put these modules on a cluster's nodes, beside all that a job has asked for."""
    job = json.loads(os.environ.get(_JOB_CONFIG, "{}")).get("runtime_env") or {}
    return {
        "py_modules": [*map(str, modules), *(job.get("py_modules") or ())],
        "env_vars": WORKER_TUNING | (job.get("env_vars") or {}),
        # The job's own files are uploaded already, and its patterns are not meant for ours.
        "excludes": [],
    }
