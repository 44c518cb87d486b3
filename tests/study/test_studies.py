import json

import numpy as np
import pandas as pd
import pytest
from cases import BURGERS, ROOT, keys, small_study

import shiftrom as sr
from shiftrom.study.results.stored import write_csv
from shiftrom.study.settings.json_schemas import schemas
from shiftrom.study.settings.reading import read_study
from shiftrom.study.steps.greedy import train_greedily
from shiftrom.study.steps.sources import complete
from shiftrom.study.workflow.plan import make_plan, slug

TEMPLATE = (
    (ROOT / "config" / "template.yaml")
    .read_text()
    .replace("pod: {method: pod, accuracy: 3e-3", "pod32: {method: pod, rank: 32")
    .replace("accuracy: 3e-3", "ranks: [7]")
)


def line_of(text):
    return TEMPLATE[: TEMPLATE.index(text)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "derivatives: 6",
            "derivative: 6",
            "problem.derivative: unknown key 'derivative'. Did you mean 'derivatives'",
        ),
        ("mu*dxx(u)", "nu*dxx(u)", "problem.equations.u: unknown symbol 'nu'"),
        ("step: 0.005", "step: -0.005", "problem.time.step: should be greater than 0"),
        ("rank: 32", "rank: 500", "models.pod32.rank: the rank 500 is above the data's"),
        ("rank: 32", "rank: 3, paths: [t]", "models.pod32.paths: applies to the method shifted_pod"),
        ("ranks: [7]", "vary: {rank: [1, -2]}", "models.shifted.vary.rank: should be greater"),
        ("boundary: periodic", "boundary: fixed", "problem.boundary: should be 'periodic', or a mapping"),
        ("method: pod", "method: svd", "models.pod32.method: unknown method"),
        ("ranks: [7]", "ranks: [7], accuracy: 1e-3", "models.shifted.ranks: a model that is interpolated or"),
        ("ranks: [7]", "accuracy: 3", "models.shifted.accuracy: should be less than 1"),
        ("method: pod, rank: 32", "method: auto", "models.pod32.accuracy: this key is required"),
        ("method: pod, rank: 32", "acuracy: 1e-3", "models.pod32.acuracy: unknown key 'acuracy'. Did you"),
        ("method: pod, rank: 32", "method: interpolated", "models.pod32.method: interpolation needs several"),
        ("method: pod, rank: 32", "method: interpolated, rtol: 1e-3", "models.pod32.rtol: does not apply"),
        ("mu: {start", "nu: {start", "sweep.nu: unknown parameter"),
        ("  pod32:", "  shifted:", "the key 'shifted' is given twice"),
        ("title: Burgers' equation", "title: !!python/object/apply:os.getcwd []", "this is not valid YAML"),
    ],
)
def test_mistakes_are_named_with_file_and_line(tmp_path, old, new, message):
    (path := tmp_path / "mine.yaml").write_text(TEMPLATE.replace(old, new))
    with pytest.raises(sr.InputError) as failure:
        read_study(path)
    assert str(failure.value).startswith(f"{path}:{line_of(old)}: {message}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_numbers_and_encodings(tmp_path, encoding):
    text = (
        TEMPLATE.replace("{mu: 0.002}", "{mu: 2e-3}")
        .replace("points: 200", "points: 0200")
        .replace("Burgers'", "Bürgers'")
    )
    (path := tmp_path / "mine.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    study = read_study(path)
    assert (study.parameters, study.problem.grid.size, study.title) == (
        {"mu": 0.002},
        200,
        "Bürgers' equation",
    )


def test_a_code_page_is_not_guessed(tmp_path):
    (path := tmp_path / "mine.yaml").write_bytes("title: Bürgers".encode("cp1252"))
    with pytest.raises(sr.InputError, match=r"mine\.yaml: line 1 is not UTF-8"):
        read_study(path)


def test_aliases_cannot_explode(tmp_path):
    lines = ["a0: &a0 [1, 1]", *(f"a{k}: &a{k} [*a{k - 1}, *a{k - 1}]" for k in range(1, 60))]
    (path := tmp_path / "mine.yaml").write_text("\n".join(lines))
    with pytest.raises(sr.InputError, match="expand too far"):
        read_study(path)


def test_grids_and_latin_hypercubes(tmp_path):
    sweep = {"c": {"start": 0, "stop": 1, "count": 3}, "mu": [1, 2]}
    assert read_study(small_study(tmp_path / "a.yaml", sweep=sweep)).points("sweep").tolist() == [
        [c, mu] for c in (0, 0.5, 1) for mu in (1, 2)
    ]
    study = read_study(
        small_study(tmp_path / "a.yaml", sweep=sweep, sampling={"latin_hypercube": 20, "seed": 3})
    )
    for column in (study.points("sweep") - [0, 1]).T:
        assert sorted((20 * column).astype(int)) == list(range(20))
    np.testing.assert_array_equal(study.points("sweep"), study.points("sweep"))


def test_the_configuration_is_validated():
    with pytest.raises(sr.InputError, match="Did you mean 'studies'"):
        make_plan({"studys": []}, ROOT)
    with pytest.raises(sr.InputError, match=r"studies\.0: there is no file"):
        make_plan({"studies": ["absent.yaml"]}, ROOT)
    with pytest.raises(sr.InputError, match=r"suite\.problems\.0: .*Did you mean 'kink'"):
        make_plan({"suite": {"problems": ["kinc"]}}, ROOT)


def test_a_users_study_may_have_a_name_of_the_papers(tmp_path):
    path = small_study(tmp_path / "burgers.yaml")
    plan = make_plan({"studies": [str(path)]}, ROOT)
    assert (plan["studies"]["burgers"]["source"], plan["paper"]) == (str(path), [])


def test_greedy_training_adds_the_worst_points(tmp_path):
    models = {"m": {"method": "shifted_pod", "rank": 9, "paths": "align"}}
    greedy = {"model": "m", "tolerance": 1e-9, "max_runs": 2}
    problem = keys(BURGERS, 100, 0.025, parameters={"mu": 0.03})
    path = small_study(
        tmp_path / "a.yaml",
        problem=problem,
        models=models,
        greedy=greedy,
        sweep={"mu": [0.03, 0.02, 0.01, 0.006]},
    )
    data, notes = train_greedily(
        sr.Problem(**problem), make_plan({"studies": [str(path)]}, ROOT)["studies"]["a"]["training"]
    )
    assert data["mu"].values.tolist() == [0.03, 0.006]
    before, after = (float(note.split()[-1]) for note in notes[:2])
    assert after < before / 3
    assert "not met; raise max_runs" in notes[-1]


@pytest.mark.parametrize("name", ["../up", "/root", "..", "a{b}", "$(x)", "paper", "", "-rf"])
def test_names_cannot_steer_a_path(name):
    assert slug(name) != name
    assert not set(slug(name)) & set("/{}$") and not slug(name).startswith((".", "-"))


def test_formulas_stay_text_in_csv(tmp_path):
    write_csv(pd.DataFrame({"model": ["=1+1", "a,b"], "c": [-1.0, 2]}), tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").to_numpy().tolist() == [["'=1+1", -1], ["a,b", 2]]


def test_the_json_schemas_are_current():
    for name, schema in schemas().items():
        assert json.loads((ROOT / "workflow" / "schemas" / name).read_text()) == schema


def test_a_file_without_coordinates_takes_those_of_the_problem(tmp_path):
    problem = keys(points=64, step=0.05)
    truth = sr.Problem(**problem).simulate()
    np.save(tmp_path / "a.npy", truth.values[:, 0])
    data = sr.read_snapshots(tmp_path / "a.npy")
    assert sr.relative_error(truth, complete(problem, data)[1][0]) == 0
    with pytest.raises(sr.InputError, match=r"problem\.domain: .*no coordinate for x"):
        complete(problem | {"domain": None}, data)
