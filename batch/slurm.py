"""A sweep on a Slurm cluster. docs/clusters.md explains it, and says what has been tried.

Needs: pip install ".[dask]" dask-jobqueue, in the project's folder
Set the values below, and run it where jobs can be submitted.
"""

import os
import signal
import subprocess
import sys
import threading
import time

from dask.distributed import Client
from dask_jobqueue import SLURMCluster

from nbcm_mesa import NeighborhoodDW, sweep

PARAMETERS = {
    "network": "er:degree=10",
    "n_agents": [1000, 10_000],
    "sigma": [0, 0.5, 1],
    "epsilon": [0.1, 0.2, 0.3],
}
OPTIONS = {"runs": 100, "seed": 1, "time_limit": None}
OUT = "results/cluster"

JOBS = 10
EACH_JOB = {"queue": "short", "cores": 8, "memory": "16GB", "walltime": "01:00:00"}
JOB_NAME = f"nbcm-{os.getpid()}"
PATIENCE = 120  # seconds without a job; Dask takes about 20 to replace one that has ended


def has_jobs():
    """Whether Slurm has a job of ours, waiting or running. If it does not answer, assume so."""
    command = ["squeue", "--noheader", "--name", JOB_NAME]
    answer = subprocess.run(command, capture_output=True, check=False)
    return answer.returncode != 0 or bool(answer.stdout.strip())


def stop_when_no_job_is_left(none_left):
    """Dask replaces a job only if its worker has connected, so jobs that cannot start run out."""
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < PATIENCE:
        time.sleep(PATIENCE / 4)
        if has_jobs():
            last_seen = time.monotonic()
    none_left.set()
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def main():
    # Importing dask-jobqueue makes Ctrl-C exit as if all had gone well.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    none_left = threading.Event()
    try:
        # One Dask worker for each job, or Dask would not replace it. It still uses all the cores.
        cluster = SLURMCluster(processes=1, job_name=JOB_NAME, **EACH_JOB)
        with cluster, Client(cluster) as client:
            cluster.adapt(minimum_jobs=JOBS, maximum_jobs=JOBS)  # replaces the jobs that expire
            threading.Thread(target=stop_when_no_job_is_left, args=[none_left], daemon=True).start()
            sweep(NeighborhoodDW, PARAMETERS, client=client, out=OUT, **OPTIONS)
    except KeyboardInterrupt:
        reason = "No job is left: see why in slurm-*.out." if none_left.is_set() else "Stopped."
        print(f"{reason} Run this again to go on from the runs in {OUT}.", file=sys.stderr)
        sys.exit(1 if none_left.is_set() else 130)


if __name__ == "__main__":
    main()
