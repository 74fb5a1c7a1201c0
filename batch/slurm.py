"""A sweep on a SLURM cluster. It has not been tested on one.

Needs: pip install 'nbcm-mesa[dask]' dask-jobqueue
Set the queue and sizes to your cluster's, and run it where jobs can be submitted.
"""

from dask.distributed import Client
from dask_jobqueue import SLURMCluster

from nbcm_mesa import NeighborhoodDW, sweep

PARAMETERS = {
    "network": "er:degree=10",
    "n_agents": [1000, 10_000],
    "sigma": [0, 0.5, 1],
    "epsilon": [0.1, 0.2, 0.3],
}

if __name__ == "__main__":
    # As many processes as cores: a process runs one model at a time.
    cluster = SLURMCluster(queue="short", cores=8, processes=8, memory="16GB", walltime="01:00:00")
    with cluster, Client(cluster) as client:
        cluster.scale(jobs=10)
        sweep(NeighborhoodDW, PARAMETERS, runs=100, seed=1, client=client, out="results/cluster")
