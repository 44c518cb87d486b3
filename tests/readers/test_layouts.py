"""Files as solvers write them, each made here from a known field and compared with it."""

import struct

import h5py
import numpy as np
import pytest
import scipy.io

import shiftrom as sr

T, X, Y = np.arange(14) / 8, np.arange(16) / 8, np.arange(6) / 4
LINE = np.exp(-((X - 0.4 - 0.6 * T[:, None]) ** 2) / 0.1)  # (time, x)
PLANE = LINE[..., None] * (1 + Y)  # (time, x, y)
NODES = np.column_stack([axis.ravel() for axis in np.meshgrid(X, Y, indexing="ij")])


def check(path, *fields, times=T, **options):
    data = sr.read_snapshots(path, periodic=False, quiet=True, **options)
    expected = np.stack(fields, axis=data.dims.index("field"))
    assert data.shape == expected.shape
    np.testing.assert_allclose(data.values, expected, atol=1e-12)
    np.testing.assert_allclose(data.time, times)
    np.testing.assert_allclose(data.x, X, atol=1e-12)
    return data


@pytest.mark.parametrize("separator", ["    ", ",", "\t", ";"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_comsol_expressions_at_shuffled_nodes(tmp_path, separator, encoding):
    labels = [f"{name} @ t={t:g}" for t in T for name in ("c (mol/(m^2*s))", "T (K)")]
    values = np.stack([PLANE, 2 * PLANE], axis=1).reshape(len(labels), -1).T
    rows = np.random.default_rng(0).permutation(np.c_[NODES, values])
    header = "Nodes: 96\n" + separator.join(["X", "Y", *labels])
    np.savetxt(tmp_path / "a", rows, delimiter=separator, header=header, comments="% ", encoding=encoding)
    assert list(check(tmp_path / "a", PLANE, 2 * PLANE).field) == ["c", "T"]
    np.savetxt(tmp_path / "a", rows[:90], delimiter=separator, header=header, comments="% ")
    with pytest.raises(sr.InputError, match="96 nodes"):
        sr.read_snapshots(tmp_path / "a")


def test_comsol_sweep(tmp_path):
    header = "X," + ",".join(f'"u (1) @ t={t:g}, k={k}"' for k in (1, 3) for t in T)
    np.savetxt(tmp_path / "a", np.c_[X, LINE.T, 3 * LINE.T], delimiter=",", header=header, comments="% ")
    assert list(check(tmp_path / "a", np.stack([LINE, 3 * LINE])).k) == [1, 3]


@pytest.mark.parametrize("kind", ["grid", "sectionwise"])
def test_comsol_sections(tmp_path, kind):
    def block(title, rows):
        return f"% {title}\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)

    if kind == "grid":
        parts = [block("Grid", [X, Y]), *(block(f"Data\n% u (1) @ t={t}", u.T) for t, u in zip(T, PLANE))]
    else:
        parts = [block("Coordinates", NODES), block("Elements (triangles)", [[1, 2, 7]])]
        parts += [block(f"Data (u @ t={t})", u.reshape(-1, 1)) for t, u in zip(T, PLANE)]
    (tmp_path / "a").write_text("".join(parts))
    check(tmp_path / "a", PLANE)


@pytest.mark.parametrize(
    ("separator", "mark"), [(" ", ","), ("\t", ","), (";", ","), (",", "."), (", ", "."), (";", ".")]
)
def test_comsol_grid_with_either_decimal_mark(tmp_path, separator, mark):
    def row(values):
        return separator.join(str(value).replace(".", mark) for value in values) + "\n"

    data = [f"% Data\n% u (1) @ t={row([t])}{row(u)}" for t, u in zip(T, LINE)]
    (tmp_path / "a").write_text("".join(["% Grid\n", row(X), *data]))
    check(tmp_path / "a", LINE)


@pytest.mark.parametrize("has_column", [True, False])
def test_probes_of_a_vector_on_a_slanted_line(tmp_path, has_column):
    lines = [f"# Probe {k} ({0.6 * x} {0.8 * x} 1)" for k, x in enumerate(X)]
    if not has_column:
        lines.append("# Probe 16 (9 9 9)  # Not Found")
    expected = [LINE.copy(), 2 * LINE, 3 * LINE]
    for t, row in zip(T, LINE):
        cells = [f"({u} {2 * u} {3 * u})" for u in row]
        cells[5] = "(-1e+300 -1e+300 -1e+300)"
        lines.append(f"{t}  " + "  ".join(cells))
    for field in expected:
        field[:, 5] = np.nan
    (tmp_path / "U").write_text("\n".join(lines))
    assert list(check(tmp_path / "U", *expected).field) == ["Ux", "Uy", "Uz"]


def test_paraview_with_its_mask_and_a_temperature(tmp_path):
    t, x = (axis.ravel() for axis in np.meshgrid(T, X, indexing="ij"))
    rows = np.c_[8 * t, t, LINE.ravel(), x != X[3], x, 0 * x, x, 0 * x]
    header = '"TimeStep","Time","T","vtkValidPointMask","arc_length","Points:0","Points:1","Points:2"'
    np.savetxt(tmp_path / "a", rows, delimiter=",", header=header, comments="")
    check(tmp_path / "a", np.where(X[3] == X, np.nan, LINE))


def test_a_column_a_time_beside_x_and_y(tmp_path):
    header = "x,y," + ",".join(f"t={t}" for t in T)
    np.savetxt(
        tmp_path / "a", np.c_[NODES, PLANE.reshape(len(T), -1).T], delimiter=",", header=header, comments=""
    )
    check(tmp_path / "a", PLANE)


def test_dedalus_vector_in_a_virtual_file(tmp_path):
    values = np.stack([PLANE, -PLANE], axis=1)
    layout = h5py.VirtualLayout(values.shape, float)
    for rank, part in enumerate([slice(8), slice(8, 16)]):
        with h5py.File(tmp_path / f"p{rank}.h5", "w") as file:
            file["u"] = values[:, :, part]
        layout[:, :, part] = h5py.VirtualSource(f"p{rank}.h5", "u", values[:, :, part].shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        task = file.create_virtual_dataset("tasks/u", layout)
        scales = [
            (0, "t", "wall_time", 7 * T),
            (0, "t", "sim_time", T),
            (2, "x", "x_1", X),
            (3, "z", "z_2", Y),
        ]
        for axis, label, name, line in scales:
            task.dims[axis].label = label
            task.dims[axis].attach_scale(file.create_dataset(f"scales/{name}", data=line))
    check(tmp_path / "a.h5", PLANE, -PLANE)
    (tmp_path / "p1.h5").unlink()
    with pytest.raises(sr.InputError, match=r"p1\.h5.*missing"):
        sr.read_snapshots(tmp_path / "a.h5")


def test_pdebench(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["density"], file["pressure"] = [LINE, 2 * LINE], [-LINE, LINE]
        file["x-coordinate"], file["t-coordinate"] = X, np.r_[T, 9]
    check(tmp_path / "a.h5", np.stack([LINE, 2 * LINE]), np.stack([-LINE, LINE]))
    with h5py.File(tmp_path / "b.h5", "w") as file:
        for seed in range(3):
            file[f"000{seed}/data"] = seed + np.stack([PLANE, -PLANE], axis=-1)
            for name, line in zip("txy", (T, X, Y)):
                file[f"000{seed}/grid/{name}"] = line
    seeds = np.arange(3).reshape(3, 1, 1, 1)
    check(tmp_path / "b.h5", seeds + PLANE, seeds - PLANE)
    check(tmp_path / "b.h5", 1 + PLANE, 1 - PLANE, variable="0001/data")


@pytest.mark.parametrize("clock", ["attribute", "scalar", "list", "name"])
def test_a_dataset_a_step(tmp_path, clock):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"], file["y"] = X, Y
        for k, (t, u) in enumerate(zip(T, PLANE)):
            group = file.create_group(f"t={t}" if clock == "name" else f"step_{k}")
            group["u"] = u.T
            if clock == "attribute":
                group.attrs["time"] = t
            if clock == "scalar":
                group["time"] = t
        if clock == "list":
            file["times"] = T
    check(tmp_path / "a.h5", PLANE)


def test_fenicsx_steps_on_nodes(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["Mesh/mesh/geometry"] = NODES[::-1]
        for t, u in zip(T, PLANE):
            file["Function/u/" + f"{t:g}".replace(".", "_")] = u.reshape(-1, 1)[::-1]
    check(tmp_path / "a.h5", PLANE)


def test_matlab_cell_of_snapshots_beside_a_string(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    pointer = matrix(13, element(5, struct.pack("<ii", 6, 1)), element(1, b""), element(6, bytes(24)))
    string = matrix(17, *(element(1, word) for word in (b"title", b"MCOS", b"string")), pointer)
    cell = np.empty(len(T), object)
    cell[:] = list(LINE)
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"u": cell, "x": X, "t": T})
    path.write_bytes(path.read_bytes() + string)
    check(path, LINE)


@pytest.mark.parametrize("above", ["sep=,\n% ", "My rod\n\n% ", ""])
def test_comsol_after_a_spreadsheet_program(tmp_path, above):
    header = above + "X," + ",".join(f"u (1) @ t={t}" for t in T)
    np.savetxt(tmp_path / "a", np.c_[X, LINE.T], delimiter=",", header=header, comments="")
    check(tmp_path / "a", LINE)
