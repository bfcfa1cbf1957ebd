"""`calibrate`, `sensitivity` and `validate`, as a user runs them."""

import csv
import io

import numpy as np
import pytest

import twin
from adapters.files.parameters import load_parameters
from adapters.files.writing import iso_times, write_csv
from api.cli import main
from tests.support import free_port
from twin.analysis.calibration import STARTING_SET
from twin.analysis.runs import simulate, steady
from twin.estimation.unknowns import prior
from twin.model import parameter_set

TRUTH = parameter_set(STARTING_SET).replace(kla_factor=38, eta_ND=0.35)
FIT = ("--fit", "kla_factor", "--fit", "eta_ND:sd=0.6,low=0.01")
SMALL_STUDY = ("sensitivity", "--vary", "kla_factor", "--vary", "K_PO4", "--samples", "20", "--days", "2")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def history(tmp_path):
    """Three simulated days with noise, a gap, spikes, a daily laboratory value and most columns missing."""
    random, times = np.random.default_rng(1), 1_767_571_200 + 600.0 * np.arange(432)
    inputs = {"flow": 22_000 + 4000 * np.sin(np.arange(432) * np.pi / 72), "temperature": np.full(432, 15.0)}
    outputs = simulate(times, {**inputs, "backwash": 1 / 48}, TRUTH)
    table = inputs | {name: outputs[name] * random.normal(1, 0.02, 432) for name in ("nh4_out", "do_out", "n2o_gas")}
    table["no2_out"] = np.where(np.arange(432) % 144 == 60, outputs["no2_out"], np.nan)
    table["n2o_gas"][[40, 90, 200]] *= 8
    table["flow"][120] = 900_000
    rows = np.r_[:150, 180:432]
    write_csv(tmp_path / "history.csv", {"time": iso_times(times[rows])} | {k: v[rows] for k, v in table.items()})
    return "history.csv"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_calibrate_finds_a_known_plant_in_a_file_and_in_the_store(history, tmp_path, capsys):
    main(["calibrate", history, *FIT, "--fit", "K_PO4", "--out", "mine.toml", "--plot", "fit.html"])
    said, fitted = capsys.readouterr().err, load_parameters("mine.toml")
    assert (fitted["kla_factor"], fitted["eta_ND"]) == pytest.approx((38, 0.35), rel=0.05)
    assert "cannot identify K_PO4:" in said
    assert f"the fit beats {STARTING_SET} for" in said
    assert "is worse for none. Use it." in said
    assert "spikes: 3 of 402 readings of n2o_gas" in said
    held_out = fitted.provenance["held_out"]["n2o_gas"]
    assert held_out["rmse_after"] < 0.03 * held_out["mean"] < held_out["rmse_before"]
    assert "held out" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    (factors, wide), (_, narrow) = prior(fitted, calibrated=False), prior(fitted, calibrated=True)
    at = [factor.name for factor in factors].index("kla_factor")
    assert narrow[at, at] < wide[at, at] / 2

    (tmp_path / "plant.toml").write_text('[[filters]]\nid = "F01"\n[storage]\npath = "store"\n')
    main(["import", history, "--config", "plant.toml"])
    main(["calibrate", "--config", "plant.toml", *FIT, "--fit", "K_PO4", "--out", "stored.toml"])
    assert dict(load_parameters("stored.toml")) == dict(fitted)


def test_a_filters_own_geometry_is_used_and_stays_out_of_the_file(tmp_path, capsys):
    small = {"flow": 11_000, "airflow": 26_000}
    measured = steady(small, TRUTH.replace(area=86.5))
    (tmp_path / "plant.toml").write_text('[[filters]]\nid = "A"\n[[filters]]\nid = "B"\nparameters = { area = 86.5 }\n')
    (tmp_path / "means.toml").write_text(
        "[periods.may]\nhours = 2\ninputs = { flow = 11000, airflow = 26000 }\n"
        + "".join(f"measured.{k} = {{ mean = {measured[k][0]}, error = 0.005 }}\n" for k in ("do_out", "n2o_emission"))
    )
    main(["calibrate", "--campaigns", "means.toml", "--config", "plant.toml", "--filter", "B", *FIT, "--out", "b.toml"])
    assert "period may: assumed, so the fit makes up for any error in it: temperature" in capsys.readouterr().err
    fitted = load_parameters("b.toml")
    assert (fitted["kla_factor"], fitted["eta_ND"], fitted["area"]) == pytest.approx((38, 0.35, 173), rel=0.03)


def test_the_verdict_points_to_a_wrongly_assumed_input(tmp_path, capsys):
    measured = steady({"no3_in": 12}, TRUTH)
    seen = "".join(f"measured.{name} = {measured[name][0]}\n" for name in ("nh4_out", "no3_out"))
    (tmp_path / "means.toml").write_text(f"[periods.may]\nhours = 2\n{seen}")
    main(["calibrate", "--campaigns", "means.toml", "--fit", "kla_factor", "--out", "b.toml"])
    verdict, miss = capsys.readouterr().err.split("Verdict: ")[1].strip().splitlines()
    assert verdict.startswith("nothing was held out")
    assert miss.startswith("It misses may no3_out (fitted): ")
    assert "mgN/L too low" in miss
    assert "no3_in = 5.6 mgN/L (a higher value would help)" in miss
    assert "po4_in" not in miss


def test_a_set_on_another_grid_and_the_thesis_default_are_each_said_once(tmp_path, capsys):
    (tmp_path / "cases.csv").write_text("temperature\n15\n")
    main(["steady", "cases.csv", "--cells", "3"])
    said = capsys.readouterr().err
    assert said.count("fitted on 7 cells and 2 layers, and are used on 3 and 2") == 1
    assert said.count("parameters: fiat2019, the thesis's set") == 1
    (tmp_path / "mine.toml").write_text("[provenance]\ncells = 3\nlayers = 2\n")
    main(["steady", "cases.csv", "--cells", "3", "--params", "mine.toml"])
    assert "parameters" not in capsys.readouterr().err
    with pytest.warns(UserWarning, match="fitted on 3 cells"):
        twin.steady({}, load_parameters("mine.toml"))


def test_a_week_of_faulty_sensors_predicts_the_next_week(data, capsys):
    folder, second_week = data / "synthetic", "2026-01-12T00:00:00Z"
    sensors = str(folder / "winter-faulty-sensors.csv")
    main(["calibrate", sensors, "--params", "seine-aval-2", "--end", second_week, "--out", "week.toml"])
    main(["simulate", str(folder / "winter-sensors.csv"), "--params", "week.toml"])
    predicted, truth = (
        np.array([float(row["n2o_emission"]) for row in rows_of(text) if row["time"] >= second_week])
        for text in (capsys.readouterr().out, (folder / "winter-truth.csv").read_text())
    )
    assert np.sqrt(np.mean((predicted - truth) ** 2)) < 0.1 * truth.mean()


def test_sensitivity_ranks_aeration_above_phosphate(tmp_path, capsys):
    main([*SMALL_STUDY, "--input", "temperature=12", "--plot", "ranks.html"])
    first, second = (row for row in rows_of(capsys.readouterr().out) if row["output"] == "nh4_out")
    assert (first["parameter"], second["parameter"]) == ("kla_factor", "K_PO4")
    assert float(first["src"]) < -0.9
    assert "kla_factor" in (tmp_path / "ranks.html").read_text(encoding="utf-8")


def test_validate_adds_a_users_set(tmp_path, capsys):
    (tmp_path / "<b>.toml").write_text("[parameters]\nkla_factor = 34\n")
    main(["validate", "--params", "<b>.toml", "--plot", "periods.html"])
    row = next(row for row in rows_of(capsys.readouterr().out) if row["period"] == "days_45")
    assert (row["quantity"], row["measured"], row["seine-aval_role"]) == ("nh4_out", "5.1", "held out")
    assert float(row["<b>.toml"]) < float(row["fiat2019"])
    assert "<b>.toml" not in (tmp_path / "periods.html").read_text(encoding="utf-8")


def test_a_dask_cluster_gives_the_same_results(history, capsys):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        for command in (SMALL_STUDY, ("calibrate", history, *FIT)):
            main(command)
            local, before = capsys.readouterr().out, cluster.scheduler.n_tasks
            main([*command, "--scheduler", cluster.scheduler_address])
            assert capsys.readouterr().out == local
            assert cluster.scheduler.n_tasks > before + 1


def test_an_absent_scheduler_is_named(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("adapters.dask.CONNECT_SECONDS", 0.2)
    with pytest.raises(SystemExit):
        main([*SMALL_STUDY, "--scheduler", f"tcp://127.0.0.1:{free_port()}"])
    assert "no Dask scheduler answers at tcp://127.0.0.1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("calibrate", "give tables of readings"),
        ("calibrate inputs.csv", "nothing to fit to"),
        ("calibrate two.csv", "name the filter to calibrate on with --filter: one of A, B"),
        ("calibrate two.csv --filter A", "no reading is left to fit"),
        ("calibrate two.csv --hold-out 25", "a share must be from 0 to under 1"),
        ("calibrate two.csv --hold-out soon", "or a time"),
        ("calibrate two.csv --fit K_S:sd=-1", "must be positive"),
        ("calibrate two.csv --fit K_S:width=1", "write NAME, or NAME:sd=NUMBER"),
        ("calibrate two.csv --campaigns seine-aval", "takes no tables"),
        ("calibrate --campaigns seine-aval --fit kla_facter", "did you mean 'kla_factor'"),
        ("calibrate --campaigns plant.toml", "plant.toml: periods: Field required"),
        ("calibrate --config plant.toml", "there is no store"),
        ("sensitivity --samples 50", "takes from 88"),
        ("sensitivity --method fast", "the methods are src, morris, sobol"),
        ("sensitivity --method sobol --samples 100", "power of two"),
        ("sensitivity --vary f_SI:high=2", "f_SI cannot vary"),
        ("sensitivity --input heat=3", "--input is 'heat=3'"),
        ("sensitivity --input temperature=300", "outside the possible"),
    ],
)
def test_what_cannot_be_done_is_explained(arguments, message, tmp_path, capsys):
    (tmp_path / "inputs.csv").write_text("time,flow\n2026-01-05T00:00Z,20000\n")
    (tmp_path / "two.csv").write_text("time,filter,nh4_out\n2026-01-05T00:00Z,A,5\n2026-01-05T00:00Z,B,6\n")
    (tmp_path / "plant.toml").write_text('[storage]\npath = "store"\n')
    with pytest.raises(SystemExit):
        main(arguments.split())
    assert message in capsys.readouterr().err
