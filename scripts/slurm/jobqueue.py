"""Run a study on dask workers that SLURM starts. Needs `pip install bifsweep[cluster]`.

    python jobqueue.py fear_chain plane.h5 --jobs 20 --cores 16 --interface ib0

Copy it, and add your site's queue and account to SLURMCluster. If it is stopped, repeat the command.
"""

import argparse

from dask_jobqueue import SLURMCluster
from distributed import Client

import sweep

parser = argparse.ArgumentParser(description="Run a study on dask workers that SLURM starts.")
parser.add_argument("study")
parser.add_argument("output")
parser.add_argument("--jobs", type=int, default=2, help="the most jobs at a time")
parser.add_argument("--cores", type=int, default=1, help="cores of each job")
parser.add_argument("--walltime", default="01:00:00", help="of each job; one that ends is replaced")
parser.add_argument("--interface", default="lo", help="the network between the nodes; lo reaches this node only")
options = parser.parse_args()

study = sweep.load(options.study)
cluster = SLURMCluster(
    cores=options.cores,
    processes=1,  # threads share one compilation
    memory=f"{2 + options.cores // 4}GiB",
    walltime=options.walltime,
    interface=options.interface,
    # Whoever reaches a scheduler or a worker can run code as you. This makes throwaway TLS certificates, which the
    # workers read from the working directory. The dashboards have no password, so they stay on loopback.
    security=True,
    shared_temp_directory=".",
    scheduler_options={"dashboard_address": "127.0.0.1:0"},
    worker_extra_args=["--dashboard-address", "127.0.0.1:0"],
)
with cluster, Client(cluster) as client:
    cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
    print(sweep.run(study, options.output, scheduler=client, progress=True).path)
