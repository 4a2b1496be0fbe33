"""A real multi-node Ray on loopback, run as a script that takes one order on each line."""

import sys

from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.cluster_utils import Cluster

if __name__ == "__main__":
    sizes = {"object_store_memory": 100 * 2**20}
    cluster = Cluster()
    cluster.add_node(num_cpus=0, include_dashboard=False, **sizes)
    workers = [cluster.add_node(num_cpus=1, **sizes) for _ in range(2)]
    print("answer", cluster.address, flush=True)
    for order in map(str.strip, sys.stdin):
        answer = "done"
        if order == "add":
            workers.append(cluster.add_node(num_cpus=1, **sizes))
            answer = workers[-1].node_id[:8]
        elif order == "remove":
            cluster.remove_node(workers.pop(0), allow_graceful=False)
        elif order == "demand":
            state = get_cluster_resource_state(GcsClient(cluster.address))
            answer = sum(request.count for request in state.pending_resource_requests)
        print("answer", answer, flush=True)
    cluster.shutdown()
