"""A cluster's address: reading it, and finding out quickly whether anything is there."""

import os
import re
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from estimators import InputError, PostsharpeError

from ._slurm import head_of_this_job

# The opening of an HTTP/2 connection. Ray's head, a gRPC server, answers with a frame of type SETTINGS.
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_SETTINGS = b"\x04"
CLIENT = "ray://"
_CLIENT_PORT = 10001


def cluster_address(address: str | None) -> str | None:
    """Return the cluster to join, from the argument, RAY_ADDRESS or a SLURM job. None stands for a local Ray."""
    address = address or os.environ.get("RAY_ADDRESS") or head_of_this_job()
    if not address or address == "local":
        return None
    if re.fullmatch(rf"{CLIENT}[^:/]+", address):
        address += f":{_CLIENT_PORT}"
    if address != "auto":
        _host_and_port(address)
    return address


def is_client(address: str | None) -> bool:
    """Tell whether the driver stays outside the cluster, and reaches it through Ray Client."""
    return bool(address and address.startswith(CLIENT))


def _host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(f"//{address.removeprefix(CLIENT)}")
        if parts.hostname and parts.port and not parts.path:
            return parts.hostname, parts.port
    raise InputError(
        f"The Ray address {address!r} (from --address, RAY_ADDRESS or ip_head) is not ray://HOST:PORT, HOST:PORT, "
        f"'auto' or 'local'. Give the head's address, such as ray://head:{_CLIENT_PORT}, or head:6379 on one of the "
        "cluster's nodes. To go through a dashboard's URL, use ray job submit."
    )


def unreachable(address: str, cause: str) -> PostsharpeError:
    if is_client(address):
        advice = (
            f"The head opens Ray Client's port, by default {_CLIENT_PORT}, only if it has ray[client] installed. Check "
            "the host and the port, and that a firewall or your tunnel lets you through."
        )
    else:
        advice = (
            "Check the address with `ray status`, and run on one of the cluster's nodes. From elsewhere, give "
            f"ray://HOST:{_CLIENT_PORT}."
        )
    return PostsharpeError(
        f"Cannot join the Ray cluster at {address}: {cause.rstrip('.')}. {advice} To use this machine, pass "
        "--address local."
    )


def answers_as_head(address: str) -> bool:
    """Fail unless the address takes a connection, and tell whether it answers as a Ray head would."""
    try:
        connection = socket.create_connection(_host_and_port(address), timeout=5)
    except (OSError, UnicodeError) as error:
        raise unreachable(address, str(error)) from None
    with connection, suppress(OSError):
        connection.sendall(_GREETING)
        return connection.recv(9)[3:4] == _SETTINGS
    return False
