import socket

import pytest

from bmst_stream import ParameterError, StreamError
from bmst_stream.analysis import Simulator, cluster
from tests.analysis.test_montecarlo import UNCODED, sweep, timeless

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


def test_a_worker_killed_mid_run_changes_no_count_and_a_lost_scheduler_is_an_error(tmp_path):
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": str(tmp_path)}
    # The scheduler asks a dead worker for its results until this runs out.
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "4s"})
    with impatient, distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        victims = [psutil.Process(local.workers[0].pid)]

        def kill_a_worker(point):
            if victims and point.counts.frames >= 4 * UNCODED.batch_frames:
                victims.pop().kill()

        points = sweep(UNCODED, 4.0, 4e7, scheduler=local.scheduler_address, watch=kill_a_worker)
        assert not victims
        assert timeless(points) == timeless(sweep(UNCODED, 4.0, 4e7))

        def close_the_cluster(point):
            if point.counts.frames == UNCODED.batch_frames and not point.stop:
                local.sync(local.scheduler.close)

        with pytest.raises(StreamError, match="the cluster failed"):
            sweep(UNCODED, 4.0, 1e10, scheduler=local.scheduler_address, watch=close_the_cluster)


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(StreamError, match="no dask scheduler answers"):
            Simulator(scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
    with pytest.raises(ParameterError, match="tcp://HOST:PORT"):
        Simulator(scheduler="no port")
