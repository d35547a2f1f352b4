"""Why a cluster did not admit the driver, and what to do about it."""

import re
from typing import NamedTuple

from estimators import PostsharpeError

from ._address import CLIENT, is_client, unreachable
from ._environment import FIRST_WITH_TOKENS, version_numbers

_OLDEST_RAY = (2, 49, 2)
FORK_ADVICE = "Try again. If it happens often, try starting the head with GRPC_ENABLE_FORK_SUPPORT=0."
_MISMATCH = re.compile(r"Version mismatch.*?Ray: (\S+)\s+Python: (\S+).*?Ray: (\S+)\s+Python: (\S+)", re.DOTALL)


class Refusal(NamedTuple):
    """An error of `ray.init`, as the relay reports it.

    Attributes
    ----------
    kind, text : the exception's class, or else gRPC's status, and the message
    ray : the driver's version of Ray
    token : if that is the trouble, whether it is "wrong", "missing", "off", "unwanted" or "unsupported"
    """

    kind: str
    text: str
    ray: str
    token: str


def _mismatch(address: str, their_ray: str, their_python: str, our_ray: str, our_python: str) -> str:
    # Ray Client lets Python's last number differ.
    theirs, ours = (version_numbers(python)[: 2 if is_client(address) else 3] for python in (their_python, our_python))
    if version_numbers(their_ray) < _OLDEST_RAY or theirs < (3, 11):
        advice = "That cluster is too old for postsharpe, so start it again with this process's versions."
    elif theirs == ours:
        advice = f"Here, run `pip install ray=={their_ray}`."
    else:
        python = ".".join(map(str, theirs))
        advice = f"Here, install postsharpe on Python {python}, and run `pip install ray=={their_ray}`."
    return (
        f"The cluster at {address} runs Ray {their_ray} on Python {their_python}, and this process Ray {our_ray} on "
        f"Python {our_python}. They must match. {advice}"
    )


def _token_trouble(address: str, refusal: Refusal) -> str:
    if refusal.token == "unsupported":
        return (
            f"The cluster at {address} asks for a token, which Ray {refusal.ray} cannot send. Install the cluster's "
            "version of Ray here."
        )
    if refusal.token == "unwanted":
        return f"The cluster at {address} has tokens turned off, and this process on. Set RAY_AUTH_MODE=disabled."
    cause = {
        "off": f"The cluster at {address} asks for a token, and this process has tokens turned off.",
        "missing": f"The token for the cluster at {address} is missing.",
        "wrong": f"The cluster at {address} rejected this process's token as wrong.",
    }[refusal.token]
    # Only Ray Client's port shows whether the cluster wants a token at all.
    doubt = "" if is_client(address) else " If the cluster has tokens turned off, set RAY_AUTH_MODE=disabled instead."
    return (
        f"{cause} Set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to what `ray get-auth-token` prints on the head.{doubt}"
    )


def explained(address: str, refusal: Refusal) -> PostsharpeError:
    if versions := _MISMATCH.search(refusal.text):
        return PostsharpeError(_mismatch(address, *versions.groups()))
    if refusal.token:
        return PostsharpeError(_token_trouble(address, refusal))
    if "ray[client]" in refusal.text:
        return PostsharpeError(
            f"{address} needs Ray Client, which is not installed here. Run `pip install 'ray[client]=={refusal.ray}'`."
        )
    if refusal.kind == "UNIMPLEMENTED":
        service = "Ray Client's" if is_client(address) else f"a head's. If it is Ray Client's, give {CLIENT}{address}"
        return unreachable(address, f"that port answers, but not as {service}")
    if refusal.kind == "ConnectionAbortedError":
        return PostsharpeError(
            f"The head at {address} admitted this process, but could not start a server for it: "
            f"{refusal.text.strip().splitlines()[-1]} {FORK_ADVICE} Its logs are in /tmp/ray/session_latest/logs."
        )
    text = f"Ray failed: {refusal.kind}: {' '.join(refusal.text.split())[-500:].rstrip(': .')}."
    if version_numbers(refusal.ray) < FIRST_WITH_TOKENS and not is_client(address):
        text += f" If the cluster is newer and asks for a token, Ray {refusal.ray} has none: install the cluster's Ray."
    return unreachable(address, text)
