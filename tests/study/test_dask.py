import json
import subprocess

import pytest

from bcid.errors import BcidError
from bcid.recording.export import export
from bcid.study.evaluate import parallel as our_side
from tests.study.cluster import Cluster
from tests.study.cohort import cued
from tests.study.test_evaluate import evaluated
from tests.support import BCID, wait_for


@pytest.mark.timeout(400)
def test_a_worker_that_is_killed_midway_changes_nothing(tmp_path):
    (cohort := tmp_path / "cohort").mkdir()
    for number in range(1, 4):
        export(cued(amplitude=0.2, seed=number), cohort / f"S{number}.fif")
    arguments = [cohort, "--decoder", "adaptive,band-power"]
    with Cluster(tmp_path) as cluster:
        cluster.start(n_workers=2).freeze_at_second_task("1")
        words = [*BCID, "evaluate", *arguments, "--json", "--dask", cluster.address]
        run = cluster.enter_context(
            subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        )
        cluster.callback(run.kill)
        wait_for(lambda: cluster.is_frozen("1") or run.poll() is not None, 90)
        assert run.poll() is None, run.stderr.read()
        cluster.workers["1"].kill()
        printed, errors = run.communicate(timeout=120)
    assert run.returncode == 0 and "Traceback" not in errors, errors
    local = evaluated(*arguments)
    assert json.loads(printed) == local
    assert len({result["accuracy"] for result in local["results"]}) > 1


def test_a_cluster_that_falls_apart_ends_the_run_with_a_message(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(our_side, "WORKER_PATIENCE_S", 2)
    with Cluster(tmp_path) as far, our_side.connected(far.start(n_workers=0).address) as cluster:
        with pytest.raises(BcidError, match="has had no worker for 2 s"):
            list(cluster.run([int]))
        far.scheduler.kill()
        with pytest.raises(BcidError, match=r"(?s)has failed.*its scheduler runs"):
            list(cluster.run([int]))
    assert "Traceback" not in capfd.readouterr().err
