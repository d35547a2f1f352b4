"""Several hosts on one Linux machine, which can be unplugged and powered off.

Each has its own name, address, processes and disk. This process is the router between them, so it must have a network
namespace to itself, as `make test-cluster` gives it. No packet then has a way out of the machine.
"""

import os
import secrets
import socket
import subprocess
import sys
from pathlib import Path

import psutil

from tests.support import ROOT, wait_until, write

# A host's first process, which reaps orphans. When it ends, the kernel ends all the others.
_BOOT = """
    hostname "$1" && mount --bind "$2" "$3" && mount -t tmpfs hidden "$(dirname "$2")" && echo up && read
"""


def _ip(commands, prefix=()):
    subprocess.run([*prefix, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


class Host:
    """`disk` is the host's files as seen from outside. On the host they are at `rig.mount`, and no other's show."""

    def __init__(self, rig, name, number):
        self.name, self.address, self.disk = name, f"10.9.{number}.2", rig.folder / "disks" / name
        self._rig, self._gateway, self._power, self._rules = rig, f"10.9.{number}.1", None, []
        (self.disk / "lib").mkdir(parents=True)
        # Keeps a Ray head from asking cloud metadata addresses.
        (self.disk / "ray_bootstrap_config.yaml").write_text("{}\n")

    @property
    def is_on(self):
        return self._power is not None

    def power_on(self):
        spaces = ["--net", "--uts", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"]
        command = ["unshare", *spaces, "bash", "-c", _BOOT, "boot", self.name, self.disk, self._rig.mount]
        self._power = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._power.stdout.readline() == "up\n"
        [first] = psutil.Process(self._power.pid).children()
        self._enter = ["nsenter", f"--target={first.pid}", "--net", "--uts", "--ipc", "--pid", "--mount"]
        cable = f"cable{first.pid}"
        _ip(
            [
                f"link add {cable} type veth peer name eth0 netns {first.pid}",
                f"address add {self._gateway}/24 dev {cable}",
                f"link set {cable} up",
            ]
        )
        own = ["link set lo up", f"address add {self.address}/24 dev eth0", "link set eth0 up"]
        _ip([*own, f"route add default via {self._gateway}"], self._enter)
        self._cable = cable
        self.plug()

    def power_off(self):
        """Unplug it first, so that no peer hears its connections close."""
        self.unplug()
        _ip([f"link delete {self._cable}"])
        self._power.communicate()
        self._power = None

    def unplug(self):
        """Drop its packets both ways, and tell nobody."""
        if not self._rules:
            self._rules = [f"{way} {self.address} blackhole" for way in ("from", "to")]
            _ip(f"rule add {rule}" for rule in self._rules)

    def plug(self):
        _ip(f"rule delete {rule}" for rule in self._rules)
        self._rules = []

    def start(self, *command, **variables):
        """Start a command in the host's home folder. A variable of None is unset."""
        environment = {name: value for name, value in (self._rig.environment | variables).items() if value is not None}
        log = self._rig.folder / f"{self.name}-{secrets.token_hex(4)}.log"
        with log.open("w") as file:
            words = [*self._enter, "env", f"--chdir={self._rig.mount}", *map(str, command)]
            process = subprocess.Popen(words, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        return Command(process, log)

    def run(self, *command, code=0, **variables):
        return self.start(*command, **variables).finish(code)

    def start_ray(self, *options):
        command = ["ray", "start", "--disable-usage-stats", f"--object-store-memory={100 * 2**20}", *options]
        # On a busy machine a node can miss Ray's deadline for starting.
        for attempts_left in (2, 1, 0):
            started = self.start(*command, f"--node-ip-address={self.address}")
            if started.process.wait(timeout=120) == 0:
                return
            assert attempts_left, started.output
            self.power_off()
            self.power_on()


class Command:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def output(self):
        return self._log.read_text()

    def await_words(self, words):
        wait_until(lambda: words in self.output or self.process.poll() is not None, seconds=180)
        assert words in self.output, self.output

    def finish(self, code=0):
        try:
            assert self.process.wait(timeout=400) == code
            assert "Traceback" not in self.output
        finally:
            print(self.output)
        return self.output


class Rig:
    def __init__(self, folder, names):
        assert [name for _, name in socket.if_nameindex()] == ["lo"], "Run this through `make test-cluster`."
        _ip(["link set lo up"])
        Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
        self.folder, self.mount = folder, folder / "home"
        self.mount.mkdir()
        self.environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"} | {
            "HOME": str(self.mount),
            "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join(map(str, [self.mount / "lib", ROOT])),
            "RAY_TMPDIR": str(self.mount),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "",
            "RAY_worker_niceness": "0",
        }
        self.hosts = {name: Host(self, name, number) for number, name in enumerate(names)}
        names = "".join(f"{host.address} {name}\n" for name, host in self.hosts.items())
        # gRPC would wait for the machine's name server, which is out of reach. Loopback refuses it at once.
        for file, text in (("hosts", f"127.0.0.1 localhost\n{names}"), ("resolv.conf", "nameserver 127.0.0.1\n")):
            subprocess.run(["mount", "--bind", write(folder / file, text), f"/etc/{file}"], check=True)

    def close(self):
        for host in self.hosts.values():
            if host.is_on:
                host.power_off()
