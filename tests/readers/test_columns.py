"""One set of rules for the tables of inputs, measurements and parameters."""

import contextlib
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.core.errors import GuessWarning
from shiftrom.problem.inputs import Input, load_table, origin_of
from shiftrom.readers.measurements import read_measurements
from shiftrom.readers.parameters import of_runs
from shiftrom.study.steps.calibrating import _measured

VALUES = [990.5, 1234, -3.5]
FILES = [Path(f"run_{k}.npz") for k in (1, 2, 3)]


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def as_input(path, **keys):
    table = load_table("q", Input.parse({"file": path, **keys}))
    return table.times.tolist(), table.values.tolist()


def as_measured(path, name="q", origin=None):
    measured = read_measurements(path, ["u"], [name], {}, origin)
    return measured["time"].values.tolist(), measured.values.tolist()


def as_parameters(path, notes=None):
    found = of_runs(FILES, path, [] if notes is None else notes)
    return {name: values.tolist() for name, values in found.items()}


@pytest.mark.parametrize(
    "text",
    [
        't,q\n0,990.5\n1,"1,234"\n2,-3.5',
        "t;q [kg/s]\n0;990,5\n1;1.234\n2;-3,5",
        "t;q / kg/s\n0;990,5\n1;1\N{NO-BREAK SPACE}234,0\n2;3,5-",
        "t\tq (l/min)\n0\t990.5\n1\t1'234\n2\t(3.5)\nTotal\t2221",
        "t [s] q [kg]\n0 990,5\n1 1234\n2 -3,5",
        "Report,\nSerial,77\n\nt,q\ns,kg/s\n0,990.5\n1,1234\nt,q\n2,-3.5\n,\nEnd of file",
        "#,t,q,remark\n1,0,990.5,shut\n2,1,1.234D3\n3,2,-3.5,",
        '"t","q"\n"1",0,990.5\n"2",1,1234\n"3",2,-3.5',
        "| t | q |\n| --- | --- |\n| 0 | 990.5 |\n| 1 | 1234 |\n| 2 | -3.5 |",
    ],
)
def test_all_kinds_of_table_are_read_alike(write, text):
    path = write(text)
    assert as_input(path) == as_measured(path) == ([0, 1, 2], VALUES)
    assert as_parameters(path) == {"t": [0, 1, 2], "q": VALUES}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("No,Timestamp,q", "{k},{d:%Y-%m-%d %H:%M:%S},{v}"),
        ("Date,Time,q", "{d:%d/%m/%Y},{d:%H:%M},{v}"),
        ("Date Time q", "{d:%Y-%m-%d} {d:%H:%M:%S} {v}"),
        ("q;Datum;Uhrzeit", "{v};{d:%d.%m.%y};{d:%H:%M:%S},000"),
        ("when,q", "{d:%m/%d/%Y %I:%M:%S %p},{v}"),
        ("time,q", "{d:%Y/%m/%d %H:%M},{v}"),
        ("time,q", "{d:%d-%b-%Y %H:%M:%S},{v}"),
        ("time,q", '"{d:%B %d, %Y %H:%M}",{v}'),
        ("time,q", "{d:%Y-%m-%dT%H:%M:%S}+02:00,{v}"),
        ("time,q", "{d:%H:%M:%S},{v}"),
        ("time [mm:ss],q", "0{k}:00,{v}"),
        ("TOA5,CR1000,7\nTIMESTAMP,RECORD,q\nTS,RN,m3/s\n,,Avg", '"{d:%Y-%m-%d %H:%M:%S}",{k},{v}'),
        ("Date,2024-03-04\nInterval,60\ntime,q", "{d:%Y-%m-%d %H:%M:%S},{v}"),
    ],
)
def test_a_log_that_runs_past_midnight(write, header, row):
    dates = pd.date_range("2024-03-04 23:59", periods=3, freq="min")
    path = write("\n".join([header, *(row.format(k=k, d=dates[k], v=VALUES[k]) for k in range(3))]))
    assert as_input(path) == as_measured(path) == ([0, 60, 120], VALUES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('t,q\n0,990\n1,"1,234"', "separator of thousands"),
        ("t,q\n01/03/2024,1\n02/03/2024,2", "day or the month"),
        ("t,q\n2024-02-28,1\n2024-02-30,2", "dates of one kind that exist"),
        ("t,q\n10:00,1\n10:01,2", "hours or minutes"),
        ("t,q\n0,1\n1,1,234\n2,3\n3,4", "line 3 has 3 cells"),
        ("t,q\n0,1\n1,2 kg\n2,3", "line 3: '2 kg' is not a number"),
        ("t,q,q\n0,1,2\n1,2,3", "two columns"),
    ],
)
def test_what_is_ambiguous_is_refused(write, text, cause):
    for read in (as_input, as_measured):
        with pytest.raises(sr.InputError, match=cause):
            read(write(text))


def test_no_column_stands_in_for_one_of_text(write):
    path = write("t,q,p\n0,1 kg,7\n1,2 kg,8\n2,3 kg,9")
    with pytest.raises(sr.InputError, match="'q' holds text"):
        as_input(path)
    notes = []
    assert list(as_parameters(path, notes)) == ["t", "p"] and "put its unit into the header" in str(notes)


def test_thousands_in_a_table_of_snapshots(write):
    values = 900.5 * (np.arange(5)[:, None] == 0) + 1000 + np.arange(30).reshape(5, 6)
    rows = [f'{t},{x},"{value:,g}"' for (t, x), value in np.ndenumerate(values)]
    data = sr.read_snapshots(write("\n".join(["t,x,u", *rows])), periodic=False, quiet=True)
    np.testing.assert_array_equal(data[:, 0], values)


def test_distinct_columns_stay_apart(write):
    path = write("time,Flow(1),Flow(2),p [bar],p [Pa]\n0,1,2,3,4\n1,5,6,7,8")
    for k, name in enumerate(["Flow(1)", "Flow(2)", "p [bar]", "p [Pa]"], 1):
        assert as_input(path, variable=name) == as_measured(path, name) == ([0, 1], [k, k + 4])


@pytest.mark.parametrize("last", [0.5, 0.7])
def test_a_mark_is_no_value(write, last):
    path = write(f"t,q\n0,0.5\n1,-9999\n2,{last}")
    assert as_measured(path) == ([0, 2], [0.5, last])
    with pytest.raises(sr.InputError, match=r"-9999.*missing"):
        as_input(path)
    with pytest.raises(sr.InputError, match="missing for run_2"):
        as_parameters(path)


def test_a_run_number_finds_the_file_and_is_no_parameter(write):
    notes = []
    path = write("Run No,c [m/s],L/D,who\n3,0.3,6,Ann\n1,0.1,4,Bo\n2,0.2,5,Cy")
    assert as_parameters(path, notes) == {"c": [0.1, 0.2, 0.3], "L_D": [4, 5, 6]}
    assert "(Run No), which numbers the runs" in str(notes) and "(who)" in str(notes)
    assert as_parameters(write("c\n0,5\n1,5\n2,5")) == {"c": [0.5, 1.5, 2.5]}


def log(first, zone=""):
    """A signal that equals the seconds since nine o'clock."""
    seconds = np.arange(first, 1201.0, 60)
    dates = pd.Timestamp(f"2023-06-01 09:00{zone}") + pd.to_timedelta(seconds, "s")
    return pd.Series(seconds, dates.rename("time"), name="q")


def tank(**inputs):
    grid = {"domain": {"x": {"stop": 1, "points": 8}}, "boundary": "periodic", "initial": {"u": 0}}
    return sr.Problem(**grid, time={"stop": 600, "step": 60}, inputs=inputs, equations={"u": "a - b"})


def test_dated_tables_share_one_origin(write, tmp_path):
    tank(a={"file": write(log(-300).to_csv())}, b=log(0)).save(tmp_path / "problem.nc")
    problem = sr.load(tmp_path / "problem.nc")
    for own in (problem, problem.with_inputs({"a": log(-600)})):
        assert [table(120) for table in own.inputs.values()] == [120, 120]
    assert problem.with_inputs({"a": log(60), "b": log(0)}).inputs["b"](0) == 60
    times, values = as_measured(write(log(180).to_csv()), origin=origin_of(problem.inputs))
    assert times == values
    with pytest.raises(sr.InputError, match="time zone"):
        tank(a=log(0, "+02:00"), b=log(0))
    with pytest.warns(GuessWarning, match="a in min, b in s"):
        tank(a={"file": write("t [min],a\n0,1\n600,1", "a.csv")}, b={"file": write(log(0).to_csv())})


def test_a_study_counts_measurements_from_its_inputs_dates(write):
    problem = tank(a=log(0), b=log(-60))
    values = np.arange(1, 3)[:, None, None] * problem.times[:, None] * np.ones(8)
    coords = {"time": problem.times, "x": problem.grid.axes[0].nodes}
    model = sr.interpolate(xr.DataArray(values[0], coords, ("time", "x")), problem=problem, frames=False)
    measured = _measured(model, {"file": write(log(180).to_csv()), "sensors": {"q": {"x": 0.5}}})
    np.testing.assert_array_equal(measured["time"], measured)


@pytest.mark.filterwarnings("ignore::shiftrom.core.errors.GuessWarning")
@pytest.mark.parametrize(
    "text",
    [
        'No,Date,Time,q\n1,25/03/2024,10:00:00,"1,234.5"\n2,25/03/2024,10:00:10,2\n3,25/03/2024,10:00:20,3e2',
        "# log\nfile;t [s];q\nrun_1.npz;0;0,5\nrun_2.npz;1;-1,5\nrun_3.npz;2;1.234,5\n",
        "time q\n2024-03-25T10:00:00Z 1\n2024-03-25T10:00:01Z 2\n2024-03-25T10:00:02Z 3",
    ],
)
def test_a_mutated_table_gives_a_value_or_an_input_error(write, text):
    chance, read_well = random.Random(0), 0
    pieces = [*"\n\t ,;|:.-+/#%\"'()[]09eT\0²", "", "nan", "inf", "1e999", "9" * 30, "time", "Mar"]
    for _ in range(60):
        mutated = text
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(len(mutated) + 1)
            mutated = mutated[:place] + chance.choice(pieces) + mutated[place + chance.choice([0, 1, 1, 9]) :]
        path = write(mutated)
        for read in (as_input, as_measured, as_parameters):
            with contextlib.suppress(sr.InputError):
                read_well += bool(read(path))
    assert read_well > 10
