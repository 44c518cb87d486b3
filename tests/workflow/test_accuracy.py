"""A study that asks for an accuracy, and the suite on it."""

import re

import numpy as np
import pytest
from cases import ROOT, keys, run, small_study

import shiftrom as sr
from shiftrom.benchmark.accuracy import built_row, plain_row
from shiftrom.benchmark.cases import Case, SharedRuns
from shiftrom.building.design import Design
from shiftrom.plots.report import write_report
from shiftrom.plots.summary import summary
from shiftrom.study.results.recommendation import recommendation
from shiftrom.study.results.stored import Results
from shiftrom.study.steps.building import built_model
from shiftrom.study.steps.comparison import Comparison
from shiftrom.study.steps.snapshots import save_snapshots
from shiftrom.study.steps.solves import solve_reduced

ACCURACY = 3e-3
PROBLEM = keys(points=64, step=0.05)


def write_study(folder, accuracy=ACCURACY, speeds=(0.5, 1.5)):
    models = {"best": {"accuracy": accuracy}}
    return small_study(folder / "a.yaml", problem=PROBLEM, models=models, sweep={"c": list(speeds)})


def snakemake(folder, *arguments):
    config = ["--config", "studies=[a.yaml]", "suite={problems: [a.yaml], methods: [pod, plain]}"]
    return run("snakemake", *arguments, "--cores", 2, "-s", ROOT / "Snakefile", *config, cwd=folder).stdout


def planned(folder, *targets):
    jobs = re.findall(r"^(\w+) +(\d+)$", snakemake(folder, *targets, "--dry-run"), re.M)
    return {rule: int(count) for rule, count in jobs if rule not in ("all", "total")}


def worst_error(model, speed):
    """By the definition, for one field on a periodic grid."""
    truth = sr.Problem(**PROBLEM).simulate({"c": speed})
    difference = model.reconstruct(model.solve({"c": speed})) - truth
    mean = truth.mean("x").integrate("time") / np.ptp(truth["time"].values)
    error, variation = ((part**2).sum("x").integrate("time").item() for part in (difference, truth - mean))
    return np.sqrt(error / variation)


def test_the_accuracy_is_met_and_doubts_are_shown(tmp_path):
    problem, training = sr.Problem(**PROBLEM), {"c": [0.9, 1.1]}
    snapshots = problem.simulate(training)
    save_snapshots(snapshots, file := tmp_path / "runs.nc")
    settings = {
        "best": {"keys": {"accuracy": ACCURACY}, "ranges": {"c": [0.5, 1.5]}, "simulation": {}},
        "between": {"keys": {"method": "interpolated"}},
    }
    models = {name: built_model(problem, [file], own) for name, own in settings.items()}

    sweep = {"c": [0.5, 0.9, 0.93]}
    table, compared, runs = problem.points(sweep)[0], [0, 1, 2], {}
    comparison = Comparison(problem, problem.points(training)[0], snapshots)
    with pytest.warns(sr.SolveWarning, match="doubtful"):
        for name, model in models.items():
            comparison.add_built(name, name, settings[name]["keys"], model)
            runs[name] = solve_reduced(model, table, compared, {"keep": "steps", "timed": False})
    comparison.add_chunk(runs, compared, problem.simulate(sweep))
    comparison.save(tmp_path / "errors.nc", "Title")

    rows = comparison.table().set_index(["model", "c"])
    best, between = rows.loc["best"], rows.loc["between"]
    assert (best["worst_field_error"] <= ACCURACY).all() and not best["doubtful"].any()
    assert best["worst_field_error"][0.93] == pytest.approx(worst_error(models["best"], 0.93), rel=1e-6)
    assert best["set"].tolist() == ["train", "test", "test"]
    assert between["set"].tolist() == ["test", "train", "test"]
    assert between["doubtful"][0.5]

    results = Results(tmp_path / "errors.nc")
    said = recommendation(results)
    assert said["Use"].startswith("best: ") and "It meets the accuracy 3e-3" in said["Use"]
    assert said["Worst error"].endswith("over 3 points, 2 of them new.")
    assert "Beyond 0.5 ≤ c ≤ 0.93" in said["Do not trust it"]

    assert results.models[0].worst.attrs["error"] == results.models[0].rows["worst_field_error"].max()
    (drawn := summary(results)).savefig(figure := tmp_path / "summary.png")
    trained_at = models["best"].basis.layout.parameters["c"]
    rings = next(line for axes in drawn.axes for line in axes.lines if line.get_marker() == "o")
    assert sorted(rings.get_xdata()) == pytest.approx(sorted(trained_at))
    template = ROOT / "workflow" / "report" / "report.html.j2"
    write_report(tmp_path / "report.html", template, [tmp_path / "errors.nc"], [figure])
    page = (tmp_path / "report.html").read_text()
    order = [page.index(text) for text in ("It meets the accuracy", "<math", "<img", "Validation of best")]
    assert order == sorted(order)
    assert f"It was trained on {len(trained_at)} of " in page
    assert re.search(r"between: \d of 3 solves are doubtful", page)


def test_a_new_accuracy_reuses_the_full_runs(tmp_path):
    target = "results/a/built/best.nc"
    write_study(tmp_path, speeds=[2])  # one point, and so one run
    snakemake(tmp_path, target)
    assert worst_error(sr.load(tmp_path / target), 2) <= ACCURACY
    write_study(tmp_path, ACCURACY / 3, speeds=[2])
    assert planned(tmp_path, target) == {"build": 1}


def test_full_runs_and_rows_of_the_suite_are_jobs_of_their_own(tmp_path):
    write_study(tmp_path)
    runs = len(Design.of(sr.Problem(**PROBLEM), {"c": (0.5, 1.5)}).all_points)
    study = {"simulate": 1, "full_run": runs, "build": 1}
    suite = {"suite": 1, "suite_truth": 1, "suite_row": 3}  # `plain` needs the row of `auto`
    assert planned(tmp_path, "results/a/built/best.nc", "suite") == study | suite


def test_a_row_of_the_suite_shows_success_and_failure(tmp_path):
    case = Case.read(write_study(tmp_path))
    truth = case.truth()
    SharedRuns.of(case, truth).save(tmp_path / "truth.nc")
    reference = SharedRuns.load(tmp_path / "truth.nc")
    moving = built_row(case, reference, "shifted_pod")
    assert moving["full_error"] <= ACCURACY and moving["build_seconds"] > reference.run_seconds
    assert moving["full_runs"] >= reference.runs.sizes["sample"]  # it is charged for none that it did not use
    assert moving["met"] and moving["points"] == 20
    assert not set(truth["c"].values) & {point[0] for point in moving["training_points"]}

    ends = {"training_points": [[c, PROBLEM["parameters"]["mu"]] for c in (0.5, 1.5)]}
    plain = plain_row(case, reference, ends)
    assert plain["error"] > 0.3 and not plain["met"]  # two pulses, where there should be one
    assert plain["training_runs"] == 2
