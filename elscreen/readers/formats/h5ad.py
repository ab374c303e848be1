"""AnnData's h5ad, in the layouts of all its versions."""

from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elscreen.readers.formats.hdf5 import (
    chosen_layer,
    compressed_values,
    dataset_values,
    decoded,
    text,
)
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.values import Values


def h5ad_grid(source: Source, file: h5py.File) -> Grid:
    places = {"X": "X", **{name: f"layers/{name}" for name in file.get("layers", [])}}
    places.setdefault("raw", "raw.X" if "raw.X" in file else "raw/X")
    held = [name for name, place in places.items() if place in file and _is_matrix(file[place])]
    if not held:
        raise source.error("this h5ad file has neither X nor a layer. Write it with its matrix.")
    place = places[chosen_layer(source, held, "X")]
    genes = place.replace("X", "var") if place.startswith("raw") else "var"
    rows, columns = _axis(file, file["obs"]), _axis(file, file[genes])
    return Grid("h5ad", rows, columns, _values(source, file[place]), genes_in_rows=False)


def _is_matrix(node: h5py.Group | h5py.Dataset) -> bool:
    return isinstance(node, h5py.Group) or node.ndim == 2


def _values(source: Source, node: h5py.Group | h5py.Dataset) -> Values:
    if isinstance(node, h5py.Dataset):
        return dataset_values(source, node)
    layout = text(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))
    n_rows, n_columns = map(int, node.attrs.get("shape", node.attrs.get("h5sparse_shape")))
    if layout.startswith("csc"):
        return compressed_values(source, node, (n_columns, n_rows)).transposed()
    return compressed_values(source, node, (n_rows, n_columns))


def _axis(file: h5py.File, node: h5py.Group | h5py.Dataset) -> Axis:
    if isinstance(node, h5py.Dataset):  # Before 0.7: records, with the categories in uns.
        records = node[()]
        index = records.dtype.names[0]
        columns = {
            name: _labelled(records[name], file[f"uns/{name}_categories"][()])
            if f"uns/{name}_categories" in file and records[name].dtype.kind == "i"
            else decoded(records[name])
            for name in records.dtype.names
            if records[name].ndim == 1
        }
    else:
        index = text(np.ravel(node.attrs.get("_index", "_index"))[0])
        order = node.attrs.get("column-order", [])
        listed = [] if isinstance(order, h5py.Empty) else map(text, np.ravel(order))
        columns = {name: _column(file, node[name]) for name in [index, *listed] if name in node}
    ids = [text(name) for name in columns.pop(index)]
    return Axis(ids, pd.DataFrame({name: c for name, c in columns.items() if np.ndim(c) == 1}))


def _column(file: h5py.File, node: h5py.Group | h5py.Dataset) -> Any:
    if isinstance(node, h5py.Dataset):
        if "categories" in node.attrs:  # 0.7: a reference to the labels.
            return _labelled(node[()], file[node.attrs["categories"]][()])
        return decoded(node[()]) if node.ndim == 1 else None
    if "codes" in node:
        return _labelled(node["codes"][()], _column(file, node["categories"]))
    if "mask" in node:
        values = decoded(node["values"][()])
        if values.dtype.kind in "bO":
            return np.where(node["mask"][()], "", values.astype(str)).astype(object)
        return np.where(node["mask"][()], np.nan, values)
    return None


def _labelled(codes: NDArray[Any], categories: NDArray[Any]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, [text(label) for label in np.ravel(categories)])
