"""A plan: the role of each column of a table, and the series and period of each cell. It is plain data."""

from dataclasses import dataclass, field

import numpy as np

from inarreg.inputs.formats.cells import Table
from inarreg.inputs.tables.numbers import Numbers
from inarreg.inputs.time.grid import Axis

NOWHERE = -1


@dataclass(frozen=True)
class Plan:
    """`table` holds the rows of data only, and `time`, `keys`, `counts` and `covariates` are columns of it.

    `series` and the positions of `axis` broadcast against the cells of `counts`. The first indexes `names`,
    of which `summaries` are not read. `layout` is "columns", "rows", "years" or "events".
    """

    table: Table
    layout: str
    time: list[int]
    keys: list[int]
    counts: list[int]
    names: list[str]
    series: np.ndarray
    axis: Axis
    numbers: Numbers
    covariates: dict[str, int] = field(default_factory=dict)
    summaries: tuple[int, ...] = ()

    def placed(self, columns: list[int]) -> np.ndarray:
        """The codes of the cells by series and time; NOWHERE where there is no cell."""
        codes = np.full((len(self.names), len(self.axis.labels) + 1), NOWHERE, np.int32)
        codes[self.series, self.axis.positions] = self.table.codes[:, columns]
        return codes[:, :NOWHERE]  # The spare column took the cells that belong to no period.

    def numbers_in(self, columns: list[int]) -> np.ndarray:
        return np.append(self.numbers.values, np.nan)[self.placed(columns)]

    def options(self) -> dict[str, object]:
        """The keywords of `read` that say the same."""
        labelled = self.table.labelled
        said: dict[str, object] = {"time": labelled(self.time), "series": labelled(self.keys)}
        if self.layout == "rows":
            return {"series_in_rows": True, "series": said["series"]}
        if self.layout != "columns":
            return said
        read = [c for at, c in enumerate(self.counts) if self.keys or at not in self.summaries]
        return said | {"time": said["time"] or False, "value" if self.keys else "columns": labelled(read)}
