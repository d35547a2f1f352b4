"""A Ray head and two worker nodes on loopback, for test_cluster.py. Obeys lines on standard input."""

import sys

from ray.cluster_utils import Cluster

SMALL = {"object_store_memory": 100 * 2**20}
head = {"num_cpus": 0, "include_dashboard": True, "dashboard_port": int(sys.argv[1])}
cluster = Cluster(initialize_head=True, head_node_args=head | SMALL)
nodes = [cluster.add_node(num_cpus=1, **SMALL) for _ in range(2)]
print("ready", cluster.address, flush=True)
for line in sys.stdin:
    if line.strip() == "kill":
        cluster.remove_node(nodes.pop(0), allow_graceful=False)
    else:
        nodes.append(cluster.add_node(num_cpus=2, **SMALL))
    print("ready", flush=True)
cluster.shutdown()
