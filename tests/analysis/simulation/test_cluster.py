import json
import os
import socket
import subprocess
import sys
import time

import pytest

from bmst_stream import ParameterError, StreamError
from bmst_stream.analysis import Simulator
from bmst_stream.analysis.simulation import cluster
from tests.analysis.simulation.test_montecarlo import UNCODED, sweep, timeless

distributed = pytest.importorskip("distributed")


@pytest.fixture
def local_cluster(tmp_path):
    """The address, and the processes of a scheduler and two workers. LocalCluster can hang in closing after a kill."""
    card, processes = tmp_path / "scheduler.json", []
    # The scheduler asks a dead worker for its results until this timeout runs out.
    settings = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "4s", "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}

    def start(role, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--scheduler-file={card}", *flags]
        processes.append(subprocess.Popen(command, env=os.environ | settings, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port=0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads=1")
        while not (card.exists() and card.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        with distributed.Client(scheduler_file=str(card), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(card.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_worker_killed_mid_run_changes_no_count_and_a_lost_scheduler_is_an_error(local_cluster):
    address, (scheduler, worker, _) = local_cluster

    def kill_midway(process):
        return lambda point: point.counts.frames >= 4 * UNCODED.batch_frames and process.kill()

    points = sweep(UNCODED, 4.0, 4e7, scheduler=address, watch=kill_midway(worker))
    assert worker.wait(timeout=10) == -9
    assert timeless(points) == timeless(sweep(UNCODED, 4.0, 4e7))
    with pytest.raises(StreamError, match="the cluster failed"):
        sweep(UNCODED, 4.0, 1e10, scheduler=address, watch=kill_midway(scheduler))


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(StreamError, match="no dask scheduler answers"):
            Simulator(scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
    with pytest.raises(ParameterError, match="tcp://HOST:PORT"):
        Simulator(scheduler="no port")
