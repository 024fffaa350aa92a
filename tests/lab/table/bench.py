"""Five runs from the T-strainer bench, and short ways to save and read them."""

import numpy as np

from hlcore.lab.table import ColumnRequest, DataSource, read_readings

H1 = [1.015, 1.036, 1.049, 1.073, 1.095]
H2 = [0.867, 0.869, 0.873, 0.878, 0.881]
TIME = [85.09, 80.55, 75.49, 69.87, 65.82]
HEADER = "h1 (m),h2 (m),t (s)\n"
RUNS = list(zip(H1, H2, TIME, strict=True))
HEAD = ("length", "pressure")
REQUESTS = {
    "h1": ColumnRequest(("h1",), HEAD),
    "h2": ColumnRequest(("h2",), HEAD),
    "time": ColumnRequest(("t",), ("time",), may_be_constant=True),
}
BY_POSITION = {
    "h1": ColumnRequest((1,), HEAD, "m"),
    "h2": ColumnRequest((2,), HEAD, "m"),
    "time": ColumnRequest((3,), ("time",), "s"),
}


def lines(form="{},{},{}"):
    """The runs as text. In the form, {n} is the run's number."""
    return "".join(form.format(*run, n=n) + "\n" for n, run in enumerate(RUNS, 1))


CLEAN = HEADER + lines()


def read(folder, content, requests=REQUESTS, **options):
    path = folder / "bench.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_readings(DataSource(path, **options), requests)


def read_column(folder, heading, cells, dimensions=HEAD, unit=None, **options):
    """The SI values of cells that are saved beside a run number."""
    text = f"run\t{heading}\n" + "".join(f"{n}\t{cell}\n" for n, cell in enumerate(cells, 1))
    return values(read(folder, text, {"x": ColumnRequest((2,), dimensions, unit)}, **options), "x")


def values(readings, key):
    return readings.columns[key].values[:, 0].tolist()


def assert_is_bench(readings):
    for key, expected in [("h1", H1), ("h2", H2), ("time", TIME)]:
        np.testing.assert_allclose(values(readings, key), expected, rtol=1e-14)


def left_out(readings):
    return [note.message for note in readings.notes if note.code == "row-left-out"]
