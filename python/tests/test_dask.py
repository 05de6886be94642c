import csv
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from pytest import approx

import shapegrad as sg
from shapegrad import dask

pytestmark = pytest.mark.filterwarnings("ignore::shapegrad.ShapegradWarning")
GRID = {"w": (1, 11, 20), "h": (1, 2, 10)}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as own:
        yield own


def assert_same(path, table):
    found = pq.read_table(path)
    assert found.column_names == list(table)
    for name, column in table.items():
        np.testing.assert_array_equal(found[name].to_numpy(), column)


class Stop(Exception):
    pass


def stop_at(count):
    def progress(_, done, total):
        if done >= count:
            raise Stop

    return progress


def test_workers_need_no_files_and_give_the_rows_of_one_machine(client, block, tmp_path):
    study = sg.Study.open(block)
    table = study.sweep(GRID, "volume")
    out = dask.sweep(study, GRID, tmp_path / "rows.parquet", "volume", progress=lambda *_: shutil.rmtree(tmp_path / "project", True))
    assert_same(out, table)
    assert "failed" in table["status"] and not (tmp_path / "rows.parquet.parts").exists()


def test_monte_carlo_of_a_function_goes_to_csv(client, can, tmp_path):
    made = can.toleranced(r=0.3)
    with dask.monte_carlo(made, 50, tmp_path / "rows.CSV", ["-volume"], seed=3).open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["'-volume"]) for row in rows] == made.monte_carlo(50, "-volume", seed=3)["-volume"].tolist()


def test_starts_end_where_those_of_one_machine_do(client, arm, tmp_path):
    rows = pq.read_table(dask.multistart(arm, 6, tmp_path / "starts.parquet", seed=7)).to_pylist()
    ends = [{"status": own["status"], "objective": own["objective"], "parameters": {"a": own["a"], "r": own["r"]}} for own in rows]
    assert ends == arm.optimize(starts=6, seed=7).starts and [own["start"] for own in rows] == list(range(6))


def test_a_stopped_run_resumes_and_a_changed_one_is_refused(client, block, tmp_path):
    out, study, steps = tmp_path / "rows.parquet", sg.Study.open(block), []
    with pytest.raises(Stop):
        dask.sweep(study, GRID, out, "volume", chunk=10, progress=stop_at(70))
    with pytest.raises(sg.Error, match="the request has changed"):
        dask.sweep(study, GRID, out, "area")
    depth = block.parents[1] / "common/depth.scad"
    depth.write_text("depth = 2.5;")
    with pytest.raises(sg.Error, match="the model has changed"):
        dask.sweep(sg.Study.open(block), GRID, out, "volume")
    depth.write_text("depth = 2;")
    for _ in range(2):
        dask.sweep(sg.Study.open(block), GRID, out, "volume", progress=lambda _, done, total: steps.append(done))
    assert steps == list(range(80, 201, 10))
    assert_same(out, study.sweep(GRID, "volume"))


def test_a_function_that_closes_over_something_else_is_another_model(client, tmp_path):
    def study(height):
        return sg.Study.of(lambda r: sg.cylinder(r, height), r=1)

    dask.sweep(study(1), {"r": (1, 2, 2)}, tmp_path / "rows.csv")
    with pytest.raises(sg.Error, match="the model has changed"):
        dask.sweep(study(2), {"r": (1, 2, 2)}, tmp_path / "rows.csv")


def test_faults_show_before_anything_is_written(client, arm, tmp_path):
    (tmp_path / "mine.csv").write_text("kept")
    for name, of, words in [("mine.csv", "volume", "overwrite"), ("new.txt", "volume", "must end in"), ("new.csv", "volum", "did you mean")]:
        with pytest.raises(sg.Error, match=words):
            dask.sweep(arm, {"a": (20, 30, 2)}, tmp_path / name, of)
    assert [(own.name, own.read_text()) for own in tmp_path.iterdir()] == [("mine.csv", "kept")]


def test_every_row_comes_once_although_a_worker_is_lost(client, arm, tmp_path):
    client.wait_for_workers(2)
    victims, axes, steps = list(client.run(os.getpid).values()), {"a": (20, 40, 30), "r": (1, 2, 10)}, []

    def progress(_, done, total):
        steps.append(done)
        if done == 50:
            os.kill(victims[0], signal.SIGKILL)

    out = dask.sweep(arm, axes, tmp_path / "rows.parquet", "volume", wrt="r", chunk=10, progress=progress)
    assert len(victims) == 2 and victims[0] not in client.run(os.getpid).values() and steps == list(range(10, 301, 10))
    assert_same(out, arm.sweep(axes, "volume", wrt="r"))


def test_the_example_runs_from_any_folder_on_a_cluster_of_its_own(root, tmp_path):
    command = [sys.executable, root / "python/examples/dask_multistart.py", "--starts", "4"]
    best = subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout.split()[1]
    assert float(best) == approx(1922.58) and (tmp_path / "arm_starts.csv").exists()


def test_an_import_that_a_parameter_chooses_is_measured(client, tmp_path):
    for name, side in (("small", 1), ("large", 2)):
        sg.Study.of(lambda s: sg.cuboid([s, s, s]), s=side).export(tmp_path / f"{name}.stl")
    model, out = tmp_path / "choice.scad", tmp_path / "rows.parquet"
    model.write_text('w = 0; cube(5); translate([9, 0, 0]) import(w < 0.5 ? "small.stl" : "large.stl");')
    study = sg.Study.open(model)
    for _ in range(2):
        assert pq.read_table(dask.sweep(study, {"w": (0, 1, 2)}, out, "volume"))["volume"].to_pylist() == approx([126, 133])
    sg.Study.of(lambda: sg.cuboid([3, 3, 3])).export(tmp_path / "small.stl")
    with pytest.raises(sg.Error, match=r"small\.stl has changed"):
        dask.sweep(study, {"w": (0, 1, 2)}, tmp_path / "more.parquet", "volume")


def test_a_function_is_refused_if_what_it_uses_has_changed(client, tmp_path):
    def notched(width):
        return sg.Study.of(lambda a: sg.cuboid([a, 1, 1]) - sg.cuboid([width, 1, 1]).translate([2, 0, 0]), a=1)

    out = dask.sweep(notched(1), {"a": (5, 6, 2)}, tmp_path / "rows.csv", "volume")
    assert dask.sweep(notched(1), {"a": (5, 6, np.int64(2))}, out, "volume") == out
    with pytest.raises(sg.Error, match="the model has changed"):
        dask.sweep(notched(2), {"a": (5, 6, 2)}, out, "volume")


def test_a_study_keeps_its_own_copy_of_an_array(client, tmp_path):
    size = np.array([1.0, 2, 3])
    study = sg.Study.of(lambda v: sg.cuboid(v), v=size)
    size[0] = 10
    out = dask.sweep(study, {"v[1]": (1, 2, 2)}, tmp_path / "rows.parquet", "volume")
    assert pq.read_table(out)["volume"].to_pylist() == approx([3, 6])


def test_a_bad_request_leaves_the_old_rows(client, arm, tmp_path):
    out = tmp_path / "rows.csv"
    out.write_text("old")
    with pytest.raises(sg.Error, match="`seed`"):
        dask.multistart(arm, 3, out, seed=-1, overwrite=True)
    with pytest.raises(sg.Error, match="must be a tuple"):
        dask.sweep(arm, {"r": [1, 2, 3]}, out, overwrite=True)
    assert out.read_text() == "old"
