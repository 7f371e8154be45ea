"""Run a study on dask workers that SLURM starts. Needs `pip install ".[cluster]"`, run in bifsweep's folder.

    python jobqueue.py fear_chain plane.h5 --jobs 20 --cores 16 --interface ib0

Copy it, and add your site's queue and account to SLURMCluster. If it is stopped, repeat the command.
"""

import argparse
import contextlib
import getpass
import socket
import subprocess
import sys
import threading
import time

import psutil
from dask_jobqueue import SLURMCluster
from distributed import Client

import sweep

LOOK_SECONDS = 5  # between questions to SLURM, which is asked only while no worker is connected
PATIENCE_SECONDS = 40  # with no job in the queue; dask replaces a lost worker's job after 15 s


def ask_slurm(*command: str) -> set[str] | None:
    """The words of the answer, or None if there is none."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        return set(subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.split())
    return None


def has_other_nodes() -> bool:
    hosts = ask_slurm("sinfo", "--noheader", "--format=%n") or set()
    return bool({host.partition(".")[0] for host in hosts} - {socket.gethostname().partition(".")[0], "localhost"})


class Watchdog(threading.Thread):
    """Ends the run once no worker is connected and none can come. Dask waits for ever for a job that never connects."""

    def __init__(self, cluster: SLURMCluster, client: Client) -> None:
        super().__init__(daemon=True)
        self.cluster, self.client = cluster, client
        self.complaint = ""

    def run(self) -> None:
        with contextlib.suppress(OSError, RuntimeError):  # the run has ended, and closed the client
            jobs = self.wait_until_hopeless()
            self.complaint = (
                f"No worker is connected, and the jobs have ended: {', '.join(sorted(jobs))}. Their logs, "
                "slurm-NUMBER.out, say why. The nodes must reach this one through --interface."
                if jobs
                else "No job could be submitted. See above for what sbatch said."
            )
            self.client.close()

    def wait_until_hopeless(self) -> set[str]:
        """Returns the numbers of the last jobs."""
        last_hope, has_had_workers = time.monotonic(), False
        while True:
            time.sleep(LOOK_SECONDS)
            if self.client.nthreads():
                last_hope, has_had_workers = time.monotonic(), True
                continue
            jobs = {str(job.job_id) for job in list(self.cluster.workers.values()) if job.job_id}
            queued = ask_slurm("squeue", "--noheader", "--format=%i", f"--user={getpass.getuser()}")
            if queued is None or queued & jobs:
                last_hope = time.monotonic()
            elif (jobs and not has_had_workers) or time.monotonic() > last_hope + PATIENCE_SECONDS:
                return jobs


parser = argparse.ArgumentParser(description="Run a study on dask workers that SLURM starts.")
parser.add_argument("study")
parser.add_argument("output")
parser.add_argument("--jobs", type=int, default=2, help="the most jobs at a time")
parser.add_argument("--cores", type=int, default=1, help="cores of each job")
parser.add_argument("--walltime", default="01:00:00", help="of each job; one that ends is replaced")
parser.add_argument("--interface", help="the network between the nodes; loopback if this node is the only one")
options = parser.parse_args()
if options.interface is None and has_other_nodes():
    parser.error(
        f"give --interface, the network that joins the nodes. This one has {', '.join(psutil.net_if_addrs())}."
    )

study = sweep.load(options.study)
cluster = SLURMCluster(
    cores=options.cores,
    processes=1,  # threads share one compilation
    memory=f"{2 + options.cores // 4}GiB",
    walltime=options.walltime,
    interface=options.interface or "lo",
    # Whoever reaches a scheduler or a worker can run code as you. This makes throwaway TLS certificates, which the
    # workers read from the working directory. The dashboards have no password, so they stay on loopback.
    security=True,
    shared_temp_directory=".",
    scheduler_options={"dashboard_address": "127.0.0.1:0"},
    worker_extra_args=["--dashboard-address", "127.0.0.1:0"],
)
with cluster, Client(cluster) as client:
    cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
    watchdog = Watchdog(cluster, client)
    watchdog.start()
    try:
        print(sweep.run(study, options.output, scheduler=client, progress=True).path)
    except Exception:
        if watchdog.complaint:
            sys.exit(f"Error: {watchdog.complaint} Finished work is saved.")
        raise
