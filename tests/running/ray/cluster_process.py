"""A Ray head and two worker nodes on loopback, for test_cluster.py. Obeys lines on standard input."""

import itertools
import os
import socket
import sys

from ray.cluster_utils import Cluster

SMALL = {"object_store_memory": 100 * 2**20}
# Port 0 lets the system choose, so that no other Ray on the machine can take a port first.
head = {"num_cpus": 0, "include_dashboard": True, "dashboard_port": 0, "dashboard_agent_listen_port": 0}
with socket.socket() as free:
    free.bind(("127.0.0.1", 0))
    head["ray_client_server_port"] = client_port = free.getsockname()[1]
cluster = Cluster(initialize_head=True, head_node_args=head | SMALL)
# As real nodes do, each has a folder of its own. In a shared one, each would unpack a job's files over the others'.
folders = (os.path.join(os.environ["RAY_TMPDIR"], str(number)) for number in itertools.count())
nodes = [cluster.add_node(num_cpus=1, temp_dir=next(folders), **SMALL) for _ in range(2)]
print("ready", cluster.address, f"http://{cluster.webui_url}", f"ray://127.0.0.1:{client_port}", flush=True)
for line in sys.stdin:
    if line.strip() == "kill":
        cluster.remove_node(nodes.pop(0), allow_graceful=False)
    else:
        nodes.append(cluster.add_node(num_cpus=2, temp_dir=next(folders), **SMALL))
    print("ready", flush=True)
cluster.shutdown()
