"""A run's histories as CSV."""

import csv
from io import StringIO

import numpy as np

from surgewise.model.solver.run import Run

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def series_csv(run: Run) -> str:
    """`time`, then a column for each "ID.field", in SI units. A node has its pressure beside its head."""
    columns = {"time": run.series.times}
    for name, values in run.series.columns.items():
        columns[name] = values
        key, _, field = name.rpartition(".")
        if field == "head":
            columns[f"{key}.pressure"] = values - run.network.elevations[key]
    text = StringIO()
    # A spreadsheet would run an id such as "=A1" as a formula.
    header = [f"'{name}" if name.startswith(_FORMULA_MARKS) else name for name in columns]
    # Without the mark, Excel reads anything but ASCII in the machine's own code page.
    text.write("" if "".join(header).isascii() else "\ufeff")
    csv.writer(text, lineterminator="\n").writerow(header)
    np.savetxt(text, np.column_stack(list(columns.values())) + 0.0, fmt="%.8g", delimiter=",")
    return text.getvalue()
