"""Series of meshes in VTK and XDMF. Each must read as the table of the same samples does."""

import json
import re
import struct
import zlib

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
from samples import assert_close, fingerprint
from scipy.spatial import Delaunay

TIMES = np.linspace(0, 1.5, 16)
XY = np.random.default_rng(0).uniform(0, 3, (300, 2))
TRIANGLES = Delaunay(XY).simplices
CENTROIDS = XY[TRIANGLES].mean(axis=1)


def field(xy, t, phase=0):
    return np.sin(xy[:, 0] - t + phase) * np.cos(xy[:, 1]) + 0.3 * xy[:, 0]


def velocity(xy, t):
    return np.c_[t * field(xy, t, 1), t * field(xy, t, 2), np.zeros(len(xy))]


def mesh(t, xy=XY, cells=TRIANGLES, on_points=None, on_cells=None):
    on_points = {"u": field(xy, t)} if on_points is None else on_points
    on_cells = {name: [values] for name, values in (on_cells or {}).items()}
    points = np.c_[xy, np.zeros((len(xy), 3 - xy.shape[1]))]
    kind = {2: "line", 3: "triangle", 4: "quad"}[cells.shape[1]]
    return meshio.Mesh(points, [(kind, cells)], on_points, on_cells)


def pvd(folder, entries, name="run.pvd"):
    sets = "".join(f'<DataSet timestep="{t}" file="{file}"/>' for t, file in entries)
    text = f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>'
    (folder / name).write_text(f'<?xml version="1.0"?>\n{text}')
    return name


def series(folder, make=mesh, pattern="f{}.vtu", name="run.pvd", **options):
    for k, t in enumerate(TIMES):
        make(t).write(folder / pattern.format(k), **options)
    return pvd(folder, [(t, pattern.format(k)) for k, t in enumerate(TIMES)], name)


@pytest.fixture
def same(wsindy):
    """Checks that some files give the weak system of a table of these `fields`."""

    def check(*args, at=lambda t: XY, within=1e-9, **fields):
        fields = fields or {"u": field}
        frames = [
            pd.DataFrame(dict(zip("xy", at(t).T, strict=False)))
            .assign(t=t)
            .assign(**{name: f(at(t), t) for name, f in fields.items()})
            for t in TIMES
        ]
        pd.concat(frames).to_csv(wsindy.folder / "table.csv", index=False)
        reading = wsindy.json("inspect", *args)
        assert reading["fields"] == list(fields)
        assert_close(fingerprint(wsindy, *args), fingerprint(wsindy, "table.csv"), within)
        return reading

    return check


@pytest.mark.parametrize(
    ("ending", "options"),
    [
        ("vtu", {"binary": False}),
        ("vtu", {"compression": None}),
        ("vtu", {"compression": "zlib", "header_type": "UInt64"}),
        ("vtk", {"binary": False}),
        ("vtk", {"binary": True}),
        ("vtk", {"file_format": "vtk42", "binary": False}),
        ("vtk", {"file_format": "vtk42", "binary": True}),
    ],
)
def test_encodings(wsindy, same, tmp_path, ending, options):
    def make(t):
        return mesh(t, on_cells={"c": field(CENTROIDS, t)})

    name = series(tmp_path, make, "f{}." + ending, **options)
    reading = same(name, within=1e-7)
    assert reading["axes"] == ["x", "y", "t"]
    assert reading["trajectories"][0]["shape"] == [300, 16]
    assert "not c on the cells" in reading["warnings"][0]
    same(name, "--fields", "c", at=lambda t: CENTROIDS, within=1e-7, c=field)


def appended(path, t, packed, order):
    """Points as ParaView saves them: raw bytes after the XML, and the time as field data."""
    blocks = []
    for values in ([t], field(XY, t), np.c_[XY, np.ones(len(XY))]):
        raw = np.asarray(values, f"{order}f8").tobytes()
        parts = [zlib.compress(raw[i : i + 1024]) for i in range(0, len(raw), 1024)]
        sizes = [len(parts), 1024, len(raw) % 1024, *map(len, parts)] if packed else [len(raw)]
        header = struct.pack(f"{order}{len(sizes)}I", *sizes)
        blocks.append(header + (b"".join(parts) if packed else raw))
    time, u, points = (
        f'<DataArray type="Float64" {attribute} format="appended" offset="{offset}"/>'
        for attribute, offset in zip(
            ['Name="TimeValue"', 'Name="u"', 'NumberOfComponents="3"'],
            np.cumsum([0, *map(len, blocks[:2])]),
            strict=True,
        )
    )
    compressor = 'compressor="vtkZLibDataCompressor"' if packed else ""
    start = f"""<VTKFile type="PolyData" byte_order="{"Big" if order == ">" else "Little"}Endian"
        {compressor}><PolyData><FieldData>{time}</FieldData><Piece NumberOfPoints="{len(XY)}">
        <PointData>{u}</PointData><Points>{points}</Points></Piece></PolyData>
        <AppendedData encoding="raw">\n  _"""
    path.write_bytes(start.encode() + b"".join(blocks) + b"\n</AppendedData>\n</VTKFile>\n")
    return path.name


@pytest.mark.parametrize(("packed", "order"), [(False, ">"), (True, "<")])
def test_appended_bytes_with_their_own_times(wsindy, same, tmp_path, packed, order):
    names = [appended(tmp_path / f"f{k}.vtp", t, packed, order) for k, t in enumerate(TIMES)]
    same(*sorted(names))
    (tmp_path / "f3.vtp").write_bytes((tmp_path / "f3.vtp").read_bytes()[:-100])
    assert "f3.vtp: the file is truncated" in wsindy.refuses("fit", *names)


def test_frames_with_no_index(wsindy, same, tmp_path):
    series(tmp_path)
    names = sorted(path.name for path in tmp_path.glob("*.vtu"))
    assert "--spacing DT" in wsindy.refuses("fit", *names)
    same(*names, "--spacing", 0.1)
    assert "f4.vtu and f6.vtu" in wsindy.refuses("fit", *set(names) - {"f5.vtu"}, "--spacing", 0.1)
    files = [{"name": f"f{k}.vtu", "time": t} for k, t in enumerate(TIMES)]
    (tmp_path / "f.vtu.series").write_text(
        json.dumps({"file-series-version": "1.0", "files": files})
    )
    same("f.vtu.series")
    same(
        *((tmp_path / f"f{k}.vtu").rename(tmp_path / f"u_{t:.1f}.vtu") for k, t in enumerate(TIMES))
    )


def test_parts_are_joined_and_their_shared_points_merged(same, tmp_path):
    entries, wholes = [], []
    for k, t in enumerate(TIMES):
        for part, cells in enumerate(np.array_split(TRIANGLES, 2)):
            used, own = np.unique(cells, return_inverse=True)
            mesh(t, XY[used], own.reshape(-1, 3)).write(tmp_path / f"f{k}_{part}.vtu")
            entries.append((t, f"f{k}_{part}.vtu"))
        pieces = f'<Piece Source="f{k}_0.vtu"/><Piece Source="f{k}_1.vtu"/>'
        (tmp_path / f"f{k}.pvtu").write_text(
            '<VTKFile type="PUnstructuredGrid">'
            f"<PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>"
        )
        wholes.append((t, f"f{k}.pvtu"))
    for listed in (entries, wholes[::-1]):
        assert same(pvd(tmp_path, listed))["trajectories"][0]["shape"] == [300, 16]


def test_vectors_and_what_never_changes(wsindy, same, tmp_path):
    name = series(tmp_path, lambda t: mesh(t, on_points={"v": velocity(XY, t), "bed": XY[:, 0]}))
    x, y = (lambda xy, t, i=i: velocity(xy, t)[:, i] for i in (0, 1))
    assert "never changes is left out: bed" in same(name, vx=x, vy=y)["warnings"][0]
    same(name, "--fields", "w=vy", w=y)
    reading = wsindy.json("inspect", name, "--fields", "U=v", "--inputs", "bed")
    assert (reading["fields"], reading["inputs"]) == (["Ux", "Uy"], ["bed"])
    assert "Choose among vx, vy" in wsindy.refuses("fit", name, "--fields", "p")


def test_data_on_both_points_and_cells(same, tmp_path):
    def twins(t):
        return mesh(t, on_points={"u": 2 * field(XY, t)}, on_cells={"u": field(CENTROIDS, t)})

    def mixed(t):
        return mesh(t, on_cells={"p": field(CENTROIDS, t)})

    def averaged(_, t):
        return field(XY, t)[TRIANGLES].mean(axis=1)

    same(series(tmp_path, twins), at=lambda t: CENTROIDS)
    same(series(tmp_path, mixed), "--fields", "u,p", at=lambda t: CENTROIDS, u=averaged, p=field)


def test_a_series_for_each_field(wsindy, same, tmp_path):
    first = series(tmp_path, binary=False)
    second = series(
        tmp_path, lambda t: mesh(t, on_points={"p": field(XY, t) ** 2}), "p{}.vtu", "p.pvd"
    )
    same(first, second, within=1e-7, u=field, p=lambda xy, t: field(xy, t) ** 2)
    other = series(
        tmp_path, lambda t: mesh(t, XY / 2, on_points={"p": t * XY[:, 0]}), "p{}.vtu", "p.pvd"
    )
    assert "u and p lie on different meshes" in wsindy.refuses("fit", first, other)


def test_the_centroid_of_a_cell_is_that_of_its_area_or_volume(wsindy, tmp_path):
    trapezium = np.array([[0, 0, 0], [4, 0, 0], [1, 3, 0], [0, 3, 0.0]])
    prism = np.r_[trapezium, np.add(trapezium, [0, 0, 2])]
    pyramid = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [1, 1, 4.0]])
    shapes = [("quad", trapezium, [1.4, 1.2]), ("hexahedron", prism, [1.4, 1.2, 1])]
    for kind, corners, centroid in [*shapes, ("pyramid", pyramid, [1, 1, 1])]:
        points = np.r_[corners, corners + 5 * (np.arange(3) < len(centroid))]
        cells = [(kind, np.arange(len(points)).reshape(2, -1))]
        name = series(tmp_path, lambda t, p=points, c=cells: meshio.Mesh(p, c, {}, {"u": [[t, 1]]}))
        assert wsindy.json("inspect", name)["trajectories"][0]["start"] == pytest.approx(
            [*centroid, 0]
        )


def test_a_mesh_that_moves(same, tmp_path):
    def at(t):
        return XY + 0.1 * t * np.sin(XY[:, ::-1])

    reading = same(series(tmp_path, lambda t: mesh(t, at(t))), at=at)
    points = reading["trajectories"][0]["points"]
    assert (points["kind"], points["count"], points["frames"]) == ("anywhere", 4800, 16)


def test_points_that_form_a_grid_are_one(same, tmp_path):
    grid = np.stack(np.meshgrid(1 + np.arange(20) / 8, np.arange(18) / 4), axis=-1).reshape(-1, 2)
    shuffled = np.random.default_rng(0).permutation(grid)
    name = series(tmp_path, lambda t: mesh(t, shuffled, Delaunay(shuffled).simplices))
    assert same(name, at=lambda t: grid)["trajectories"][0]["shape"] == [20, 18, 16]
    for k, t in enumerate(TIMES):
        (tmp_path / f"g{k}.vtk").write_text(
            "# vtk DataFile Version 2.0\n\nASCII\nDATASET STRUCTURED_POINTS\n"
            f"FIELD FieldData 1\nTIME 1 1 double\n{t}\nDIMENSIONS 21 19 2\nORIGIN 0.9375 -0.125 0\n"
            "SPACING 0.125 0.25 1\nCELL_DATA 360\nSCALARS u double\nLOOKUP_TABLE default\n"
            + "".join(f"{value}\n" for value in field(grid, t))
        )
    assert same(*tmp_path.glob("g*.vtk"), at=lambda t: grid)["trajectories"][0]["points"] is None


def test_a_series_over_the_memory_limit_streams(same, tmp_path):
    assert same(series(tmp_path), "--memory", "20K")["trajectories"][0]["streamed"]


@pytest.mark.parametrize("kind", ["HDF", "XML"])
def test_xdmf_of_meshio(same, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("run.xdmf", kind) as writer:
        writer.write_points_cells(XY, [("triangle", TRIANGLES)])
        for t in TIMES:
            writer.write_data(t, {"u": field(XY, t)}, {"c": [field(CENTROIDS, t)]})
    same("run.xdmf")
    same("run.xdmf", "--fields", "c", at=lambda t: CENTROIDS, c=field)


class Xdmf:
    """Writes the layouts of FEniCS and DOLFINx."""

    def __init__(self, folder):
        self.folder, self.file = folder, h5py.File(folder / "run.h5", "w")

    def item(self, values):
        values, name = (
            np.reshape(values, (len(values), -1)),
            f"/data/{len(self.file.get('data', []))}",
        )
        self.file[name] = values
        shape = " ".join(map(str, values.shape))
        return f'<DataItem Dimensions="{shape}" Format="HDF">run.h5:{name}</DataItem>'

    def mesh(self):
        return (
            f'<Topology NumberOfElements="{len(TRIANGLES)}" TopologyType="Triangle">'
            f"{self.item(TRIANGLES)}</Topology>"
            f'<Geometry GeometryType="XY">{self.item(XY)}</Geometry>'
        )

    def collection(self, name, frame):
        frames = "".join(
            f'<Grid GridType="Uniform">{frame(t)}<Time Value="{t}"/></Grid>' for t in TIMES
        )
        return (
            f'<Grid Name="{name}" GridType="Collection" CollectionType="Temporal">{frames}</Grid>'
        )

    def finish(self, *grids):
        self.file.close()
        (self.folder / "run.xdmf").write_text(
            '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>\n<Xdmf Version="3.0" '
            f'xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{"".join(grids)}</Domain></Xdmf>'
        )
        return "run.xdmf"


def fenics(folder, pointer=None):
    """A collection for each function. Without a `pointer`, each frame has the mesh anew."""
    out = Xdmf(folder)
    include = f'<xi:include xpointer="xpointer({pointer}/*[self::Topology or self::Geometry])"/>'

    def function(name, values):
        def frame(t):
            own = out.mesh() if not pointer or (t == 0 and "Series" in pointer) else include
            return (
                f'{own}<Attribute Name="{name}" Center="Node">{out.item(values(XY, t))}</Attribute>'
            )

        return out.collection(f"TimeSeries_{name}", frame)

    static = f'<Grid Name="mesh" GridType="Uniform">{out.mesh()}</Grid>'
    return out.finish(static, function("u", field), function("v", velocity))


@pytest.mark.parametrize(
    "pointer",
    [
        None,
        "//Grid[@Name=&quot;TimeSeries_u&quot;]/Grid[1]",
        "/Xdmf/Domain/Grid[@GridType='Uniform'][1]",
    ],
)
def test_xdmf_of_fenics(same, tmp_path, pointer):
    x, y = (lambda xy, t, i=i: velocity(xy, t)[:, i] for i in (0, 1))
    same(fenics(tmp_path, pointer), u=field, vx=x, vy=y)


def test_checkpoints_of_fenics(same, tmp_path):
    out, rng = Xdmf(tmp_path), np.random.default_rng(0)

    def function(name, element, unknowns, values):
        numbers = rng.permutation(unknowns.max() + 1)
        lists = [numbers[unknowns].ravel(), np.arange(0, unknowns.size + 1, unknowns.shape[1])]

        def frame(t):
            arrays = [lists[0], values(t)[np.argsort(numbers)], lists[1], range(len(unknowns))]
            return (
                f'{out.mesh()}<Attribute ItemType="FiniteElementFunction" {element} Name="{name}" '
                'ElementCell="triangle" Center="Other">'
                f"{''.join(map(out.item, arrays))}</Attribute>"
            )

        return out.collection(name, frame)

    linear, constant = (
        'ElementFamily="CG" ElementDegree="1"',
        'ElementFamily="DG" ElementDegree="0"',
    )
    name = out.finish(
        function(
            "v",
            linear,
            np.c_[TRIANGLES, TRIANGLES + len(XY)],
            lambda t: np.r_[field(XY, t), t * XY[:, 0]],
        ),
        function("c", constant, np.arange(len(TRIANGLES))[:, None], lambda t: field(CENTROIDS, t)),
    )
    same(name, vx=field, vy=lambda xy, t: t * xy[:, 0])
    same(name, "--fields", "c", at=lambda t: CENTROIDS, c=field)


def test_a_cut_or_inconsistent_series_names_the_file(wsindy, tmp_path):
    for pattern in ("f{}.vtu", "f{}.vtk"):
        name, frame = series(tmp_path, pattern=pattern), tmp_path / pattern.format(7)
        whole = frame.read_bytes()
        for size in (0, 100, len(whole) // 2, len(whole) - 30):
            frame.write_bytes(whole[:size])
            assert f"run.pvd: {frame.name}: the file is truncated" in wsindy.refuses("fit", name)
        mesh(0.7, on_points={"w": field(XY, 0)}).write(frame)
        assert f"{frame.name}: it does not have u" in wsindy.refuses("fit", name)
        frame.unlink()
        assert f"{frame.name}, which is not in its folder" in wsindy.refuses("fit", name)
    name, frame = series(tmp_path, binary=False), tmp_path / "f7.vtu"
    frame.write_text(re.sub(r'(Name="u"[^>]*>\s*)\S+', r"\1", frame.read_text()))
    assert "f7.vtu: the file is truncated or damaged (u has 299 values" in wsindy.refuses(
        "fit", name
    )
    name, heavy = fenics(tmp_path), tmp_path / "run.h5"
    with h5py.File(heavy, "a") as file:
        del file["data/13"]
    assert "run.h5" in wsindy.refuses("fit", name)
    heavy.write_bytes(heavy.read_bytes()[:50000])
    assert "run.h5" in wsindy.refuses("fit", name)


def test_steady_data_and_surfaces_are_refused(wsindy, tmp_path):
    for name in (series(tmp_path, lambda t: mesh(0)), "f0.vtu"):
        message = wsindy.refuses("fit", name)
        assert "steady" in message
        assert "--time" not in message
    name = series(tmp_path, lambda t: mesh(t, np.c_[XY, XY[:, 0] ** 2]))
    assert "a surface in x, y, z" in wsindy.refuses("fit", name)


def test_xml_reaches_nothing_outside_its_folder(wsindy, tmp_path):
    series(tmp_path)
    (tmp_path / "inner").mkdir()
    pvd(tmp_path / "inner", [(t, f"../f{k}.vtu") for k, t in enumerate(TIMES)])
    assert "outside its folder" in wsindy.refuses("fit", "inner/run.pvd")
    full = [(t, tmp_path / f"f{k}.vtu") for k, t in enumerate(TIMES)]
    assert "not in its folder" in wsindy.refuses("fit", "inner/" + pvd(tmp_path / "inner", full))
    assert wsindy.json("inspect", pvd(tmp_path, full))["fields"] == ["u"]
    documents = {
        '<!DOCTYPE Xdmf [<!ENTITY e SYSTEM "f0.vtu">]><Xdmf>&e;</Xdmf>': "never expanded",
        '<Xdmf><Domain><xi:include href="run.pvd"/></Domain></Xdmf>': "not followed",
        '<Xdmf><Domain><Grid Reference="/Xdmf/Domain/Grid"/></Domain></Xdmf>': "circle",
        "<Xdmf>" + 40 * "<Domain>": "32 levels",
        '<VTKFile type="ImageData"><ImageData><Piece Extent="0 99999 0 99999 0 99999"><PointData/>'
        "</Piece></ImageData></VTKFile>": "the limit",
        '<VTKFile type="PImageData"><PImageData><Piece Source="a.xml"/>'
        "</PImageData></VTKFile>": "without end",
    }
    for text, cause in documents.items():
        (tmp_path / "a.xml").write_text(text)
        assert cause in wsindy.refuses("fit", "a.xml")
    heavy = tmp_path / "run.h5"
    name = fenics(tmp_path)
    heavy.with_name("other.h5").write_bytes(heavy.read_bytes())
    with h5py.File(heavy, "a") as file:
        del file["data/13"]
        file["data/13"] = h5py.ExternalLink("other.h5", "/data/13")
    assert "run.h5: data/13 is a link" in wsindy.refuses("inspect", name)
