"""Starting a local Ray, or joining a cluster. Only the relay's process imports this."""

import logging
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from workers import one_line
from workers.system import shell_command

from ._address import CLIENT, is_client
from ._environment import FIRST_WITH_TOKENS, version_numbers

# The local start is shortened through Ray's private names, so only where that has been tested.
_PATCHED_VERSIONS = {(2, 61)}
_PATCHED_SYSTEMS = {"linux", "win32"}
# The head forks a server for each Ray Client, which gRPC can kill at birth, most of all on a busy machine.
_JOINING_ATTEMPTS = 3


def _skip_idle_services() -> None:
    """Keep a local Ray from starting its autoscaler, log forwarder and usage server, which halves start-up.

    `ray.init` has no option for this. Should Ray rename these private methods, start-up is merely slower.
    """
    # Ray does without these when they are not installed, and loading them takes as long as Ray itself.
    unwanted: dict[str, Any] = dict.fromkeys(("ray.dashboard.optional_deps", "pyarrow", "pydantic", "starlette"))
    sys.modules.update(unwanted)
    with suppress(ImportError):
        from ray._private.node import Node

        for name in ("start_monitor", "start_log_monitor", "start_api_server"):
            setattr(Node, name, lambda *_, **__: None)


def _skip_agents() -> None:
    """Keep a local Ray from starting its two agents, for metrics and jobs and for runtime environments.

    It uses neither, yet no worker starts before they are up, and on a slow machine Ray gives up waiting for them. The
    first would also take port 52365, without which a head on this machine can accept no job. `ray.init` has no option
    for this either, so the raylet's command is edited. It must be given agents, so it gets idle ones.
    """
    from ray._private import services

    start = services.start_ray_process
    # `cat` ends when the raylet closes its input. On Windows the raylet gives it none, and a job object ends it.
    sleeper = shell_command([sys.executable, "-S", "-c", "import threading; threading.Event().wait()"])
    agent = sleeper if sys.platform == "win32" else "cat"
    absent = ("metrics-agent-port", "metrics_export_port", "runtime_env_agent_port", "dashboard_agent_listen_port")
    flags = dict.fromkeys(absent, "-1") | dict.fromkeys(("dashboard_agent_command", "runtime_env_agent_command"), agent)

    def start_without_agents(command: list[str], *args: Any, **kwargs: Any) -> Any:
        if command[0] == services.RAYLET_EXECUTABLE:  # Of two values for a flag, the later counts.
            command = [*command, *(f"--{flag}={value}" for flag, value in flags.items())]
        return start(command, *args, **kwargs)

    services.start_ray_process = start_without_agents


def _prepare_local_start(warn: Callable[[str], None], ray_version: str) -> None:
    if version_numbers(ray_version) < FIRST_WITH_TOKENS:
        warn(
            f"Ray {ray_version} has no token authentication, so other users of this machine could run code as you "
            "while the sweep lasts. Ray 2.52 and later have it."
        )
    if version_numbers(ray_version)[:2] in _PATCHED_VERSIONS and sys.platform in _PATCHED_SYSTEMS:
        _skip_idle_services()
        _skip_agents()


def _knock(address: str, *, anonymously: bool = False) -> str | None:
    """Return the gRPC status that a first call meets. Of a bad one, `ray.init` may only say "timeout", late."""
    with suppress(ImportError):  # Only Ray Client needs gRPC for Python, and `ray.init` says if it is missing.
        import grpc  # type: ignore[import-untyped]
        from ray.core.generated.ray_client_pb2 import ClusterInfoRequest, ClusterInfoType  # type: ignore[attr-defined]

        method, request = "NodeInfoGcsService/GetClusterId", b""
        if is_client(address):
            ping = ClusterInfoRequest(type=ClusterInfoType.PING)
            method, request = "RayletDriver/ClusterInfo", ping.SerializeToString()
        open_channel = grpc.insecure_channel
        if not anonymously:
            with suppress(ImportError):  # It came with tokens.
                from ray._private.grpc_utils import init_grpc_channel as open_channel
        try:
            with open_channel(address.removeprefix(CLIENT)) as channel:
                channel.unary_unary(f"/ray.rpc.{method}")(request, timeout=5)
            return "OK"
        except grpc.RpcError as error:
            return str(error.code().name)
    return None


def _token_state(address: str) -> str:
    """Return the `token` of a `Refusal`."""
    if is_client(address) and _knock(address, anonymously=True) == "OK":
        return "unwanted"
    try:
        from ray._raylet import (  # type: ignore[attr-defined]
            AuthenticationMode,
            AuthenticationTokenLoader,
            get_authentication_mode,
        )
    except ImportError:
        return "unsupported"
    if get_authentication_mode() == AuthenticationMode.DISABLED:
        return "off"
    with suppress(Exception):  # Some versions raise, and some return False.
        if AuthenticationTokenLoader.instance().has_token():
            return "wrong"
    return "missing"


def _refusal(address: str, kind: str, text: str = "") -> tuple[str, object]:
    import ray

    token = _token_state(address) if kind in {"AuthenticationError", "UNAUTHENTICATED"} else ""
    return "refused", (kind, text, ray.__version__, token)


def _join_as_client(address: str, init: Callable[[], object]) -> None:
    from unittest.mock import patch

    from ray.util.client import ray as client
    from ray.util.client.worker import Worker

    close = Worker.close
    with (
        # Before a failure is raised, closing its connection waits out the half minute in which a client may come back.
        patch.object(Worker, "close", lambda self: threading.Thread(target=close, args=(self,), daemon=True).start()),
        # We want no logs, and their stream keeps a thread of the head in gRPC just as it forks.
        patch("ray.util.client.worker.LogstreamClient"),
    ):
        for _ in range(_JOINING_ATTEMPTS - 1):
            with suppress(ConnectionAbortedError):
                init()
                return
            # Another Ray may not even read our settings. Without them it gets as far as comparing versions.
            with suppress(ConnectionAbortedError):
                client.connect(address.removeprefix(CLIENT))
                client.disconnect()
        init()


def start_or_join(init: dict[str, Any], warn: Callable[[str], None]) -> tuple[str, object] | None:
    """Call `ray.init` with these arguments. If that fails, return the relay's message that says why."""
    import ray

    address = init["address"]
    if address == "local" and not os.path.exists(os.path.expanduser("~/ray_bootstrap_config.yaml")):
        return "error", "Ray was not started: it lacks the private home folder that keeps it off the network."
    try:
        if address == "local":
            _prepare_local_start(warn, ray.__version__)
        status = None if address in {"local", "auto"} else _knock(address)
        if status in {"UNAUTHENTICATED", "UNIMPLEMENTED"}:
            return _refusal(address, str(status))
        start = partial(ray.init, **init, log_to_driver=False, logging_level=logging.ERROR)
        if is_client(address) and status:
            _join_as_client(address, start)
        else:
            start()
    except Exception as error:
        if address == "local":
            text = one_line(error).rstrip(": .")
            return "lost", f"Ray failed: {text}. A very busy machine can cause this, so try again."
        return _refusal(address, type(error).__name__, str(error))
    return None
