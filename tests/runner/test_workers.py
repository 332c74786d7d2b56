import os
import subprocess
import sys
import time

import pytest

import reliadsl
from reliadsl import workers
from reliadsl.control import Control
from tests.support.studies import ROOT, star

STUDY = (
    star(60, "minimize cost", "require saifi <= limit / 30 * worst(saifi)", "sweep limit = evenly(15, 29, 8)")
    + "maintain curve on star { horizon = 2 yr, minimize cost versus saifi, points = 17 }\n"
    + "expect plan.saifi(feeder = each) <= 1"
)


def figures(value):
    """A result without its timings."""
    if isinstance(value, dict):
        return {key: figures(each) for key, each in value.items() if key != "seconds"}
    return [figures(each) for each in value] if isinstance(value, list) else value


@pytest.fixture(scope="module")
def alone():
    return figures(reliadsl.loads(STUDY).run(jobs=1).to_dict())


def test_several_processes_give_what_one_does(alone, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 0)
    assert figures(reliadsl.loads(STUDY).run(jobs=3).to_dict()) == alone


def test_work_is_shared_and_a_process_that_dies_takes_only_its_own_item(monkeypatch, tmp_path):
    parent = os.getpid()

    def work(control, item):
        if os.getpid() != parent and item == 1:
            os._exit(1)
        if os.getpid() != parent:
            (tmp_path / "shared").touch()
        while not (tmp_path / "shared").exists():
            time.sleep(0.02)
        return os.getpid()

    monkeypatch.setattr(workers, "PATIENCE", 0)
    with workers.open_workers(2, None) as pool:
        found = dict(pool.apart(work, range(4), Control()))
    assert "worker process died" in str(found.pop(1))
    assert (sorted(found), found[0], found[2] != parent) == ([0, 2, 3], parent, True)


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback, in a folder that holds no study."""
    distributed = pytest.importorskip("distributed")
    file = str(tmp_path / "scheduler.json")
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    lines = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "2"]] * 2]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *line, *shared], **options) for line in lines
    ]
    try:
        with distributed.Client(scheduler_file=file, timeout="120s", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_what_one_process_does_even_if_a_worker_is_killed(alone, cluster):
    client, victim = cluster
    study, address = reliadsl.loads(STUDY), client.scheduler.address
    assert figures(study.run(scheduler=address).to_dict()) == alone
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    def kill_midway(message):
        if message.endswith("on the cluster") and message.split()[0] in "34567":
            victim.kill()

    assert figures(study.run(scheduler=address, progress=kill_midway).to_dict()) == alone
    assert victim.wait(timeout=10) != 0


def test_a_bad_address_is_explained():
    pytest.importorskip("distributed")
    with pytest.raises(reliadsl.StudyError, match="no Dask scheduler answers"):
        reliadsl.loads("").run(scheduler="nonsense://")
