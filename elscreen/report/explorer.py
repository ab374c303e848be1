"""What the page's script is given: the table of genes, and the numbers behind their pictures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from elscreen.core.arrays import Floats
from elscreen.core.wording import counted
from elscreen.report.figures.chart import Chart, as_data, rounded
from elscreen.report.figures.genes import pictures_of
from elscreen.report.figures.heatmap import LOW_TO_HIGH, REACH, columns_of, row_order
from elscreen.report.run import Run
from elscreen.report.templates import packed
from elscreen.report.text.phrases import column_titles, patterns
from elscreen.store.shown import by_priority

# These keep a page under 15 MB, unless still more genes are significant.
MOST_ROWS, MOST_PICTURE_BYTES = 65_000, 5_500_000
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_TURNED, _GENES_AT_ONCE = 100, 1000, 300, 1000
_STEPS, _ABSENT = 254, 255  # a picture's numbers take one byte each


class Explorer:
    def __init__(self, run: Run) -> None:
        self.run = run
        order = by_priority(run.genes, run.results.selected["position"].to_numpy(), run.fdr)
        order = order[np.isin(order, run.genes["position"])]
        is_kept = run.genes["position"].isin(order[:MOST_ROWS]) | (run.genes["q_value"] < run.fdr)
        self.genes = run.genes[is_kept]
        stored = run.with_values(
            self.genes.set_index("position", drop=False).loc[order[:MOST_ROWS]]
        )
        n_lines = pictures_of(run).n_line_numbers
        room = MOST_PICTURE_BYTES // max(len(stored), 1) - n_lines
        self.pictures = pictures_of(run, int(np.clip(room, _FEWEST_SAMPLES, _MOST_SAMPLES)))
        most = MOST_PICTURE_BYTES // (len(self.pictures.drawn) + n_lines)
        self.pictured = stored[:most].reset_index(drop=True)

    def left_out(self) -> str:
        """What a large study's page has no room for."""
        run, said = self.run, []
        if absent := len(run.genes) - len(self.genes):
            said.append(
                f"To keep the page small, the table leaves out {counted(absent, 'gene')}, none of "
                "them significant. They are in `ranking.tsv`."
            )
        if absent := len(self.genes) - len(self.pictured):
            found = len(run.significant) - int((self.pictured["q_value"] < run.fdr).sum())
            said.append(
                f"This page has the pictures of {counted(len(self.pictured), 'gene')}, the "
                f"significant ones first. The other {absent:,}, of which "
                f"{f'{found:,}' if found else 'none'} {'are' if found > 1 else 'is'} significant, "
                "have their numbers only."
            )
        return " ".join(said)

    def data(self, charts: dict[str, list[Chart]]) -> dict[str, Any]:
        run = self.run
        order, strips = columns_of(self.pictures)
        curved = self.pictured.sort_values("nonlinear_p" if run.has("nonlinear_p") else "rank")
        turned = self.pictures.turned(curved[:_MOST_TURNED])
        # The script takes the volcano's points from the table.
        charts = charts | {
            "volcano": [
                chart._replace(marks=[mark._replace(x=[], y=[]) for mark in chart.marks[:-1]])
                for chart in charts.get("volcano", [])
            ]
        }
        values, scales = self._quantised()
        return {
            "fdr": run.fdr,
            "period": run.period,
            "order": list(column_titles(run)),
            "titles": column_titles(run),
            "feature": self.genes["feature"].tolist(),
            "symbol": self.genes["symbol"].tolist(),
            "values": packed(values),
            "rest": packed(
                {
                    "columns": self._columns(),
                    "untested": self._untested(),
                    "pictured": self.pictured["position"].tolist(),
                    "scales": scales,
                    "layout": [as_data(chart) for chart in self.pictures.layout()],
                    "turned": {k: as_data(chart) for k, chart in turned.items()},
                    "samples": self.pictures.names,
                    "heatmap": {"order": order.tolist(), "strips": strips, "reach": REACH},
                    "palette": [to_hex(each) for each in LOW_TO_HIGH(np.linspace(0, 1, 21))],
                    "charts": {name: list(map(as_data, each)) for name, each in charts.items()},
                }
            ),
        }

    def _columns(self) -> dict[str, list[Any]]:
        run, genes = self.run, self.genes
        is_notable = (genes.filter(["q_value", "nonlinear_q"]) < run.fdr).any(axis=1)
        columns = {
            "position": genes["position"].tolist(),
            "rank": genes["rank"].tolist(),
            "sign": rounded(genes["sign"]),
            "place": np.argsort(row_order(run, genes)).tolist(),
        }
        for name in column_titles(run):
            columns[name] = rounded(genes[name], run.fdr)
        texts = {"pattern": patterns(run, genes[is_notable]), "found_by": run.found_by}
        if (accounted := run.results.accounted) is not None:
            first = accounted.drop_duplicates("position").set_index("position")["column"]
            texts["follows"] = genes["position"].map(first.to_dict()).astype(object)
        return columns | {k: v.reindex(genes.index).fillna("").tolist() for k, v in texts.items()}

    def _untested(self) -> dict[str, list[str]]:
        """By reason, the names that a search should explain."""
        ranking, dropped = self.run.results.ranking, self.run.results.dropped
        ranking = ranking[~ranking["position"].isin(self.run.genes["position"])]
        names = [ranking[["reason"]].assign(name=ranking[k]) for k in ("feature", "symbol")]
        table = pd.concat([*names, dropped[dropped["kind"] == "gene"]])[:MOST_ROWS]
        return table[table["name"] != ""].groupby("reason")["name"].agg(list).to_dict()

    def _quantised(self) -> tuple[bytes, list[float | None]]:
        """Each pictured gene's row; and the start and step of its values, and of its lines."""
        rows, scales = [], []
        for start in range(0, len(self.pictured), _GENES_AT_ONCE):
            genes = self.pictured[start : start + _GENES_AT_ONCE]
            values = self.pictures.values(genes)
            parts = values[:, self.pictures.drawn], self.pictures.lines(genes, values)
            codes, ranges = zip(*map(_in_bytes, parts), strict=True)
            rows.append(np.hstack(codes).tobytes())
            scales += rounded(np.hstack(ranges).ravel())
        return b"".join(rows), scales


def _in_bytes(rows: Floats) -> tuple[np.ndarray, Floats]:
    low = np.fmin.reduce(rows, axis=1, keepdims=True)
    step = np.maximum(np.fmax.reduce(rows, axis=1, keepdims=True) - low, 1e-300) / _STEPS
    codes = np.nan_to_num(np.rint((rows - low) / step), nan=_ABSENT)
    return codes.astype(np.uint8), np.hstack([low, step])
