"""AnnData's h5ad and zarr stores, in the layouts of all its versions."""

from typing import Any, TypeAlias

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elscreen.core.errors import InputError
from elscreen.readers.files import zarr_folder_in_zip
from elscreen.readers.formats.hdf5 import (
    chosen_layer,
    compressed_values,
    dataset_values,
    decoded,
    name_of,
    text,
)
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.values import Values

# A group or an array, of h5py or of zarr. The two have the same methods.
Node: TypeAlias = Any

# Other versions are read too, as far as they are laid out like these.
_ENCODINGS = {
    "dataframe": ("0.1.0", "0.2.0"),
    **dict.fromkeys(("array", "string-array", "categorical"), ("0.2.0",)),
    **dict.fromkeys(("anndata", "dict", "csr_matrix", "csc_matrix", "null"), ("0.1.0",)),
    **dict.fromkeys(("nullable-integer", "nullable-boolean", "nullable-string-array"), ("0.1.0",)),
}


def zarr_grid(source: Source) -> Grid:
    import zarr  # Slow to load, and seldom needed.

    store: Any = source.path
    folder = None
    if source.path.is_file():
        store = source.resources.enter_context(zarr.storage.ZipStore(source.path, mode="r"))
        folder = zarr_folder_in_zip(source.path)
    root = zarr.open_group(store, path=folder, mode="r", use_consolidated=False)
    if "obs" not in root or "var" not in root:
        raise source.error("this zarr store has no obs and var. Give one that AnnData wrote.")
    return h5ad_grid(source, root, "AnnData zarr")


def h5ad_grid(source: Source, file: Node, format: str = "h5ad") -> Grid:
    try:
        return _grid(source, file, format)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        _refuse_unknown_encodings(source, file)
        raise source.damaged(error) from error


def _unknown_encoding(node: Node) -> str | None:
    kind, version = (text(node.attrs.get(f"encoding-{key}", "")) for key in ("type", "version"))
    is_known = not kind or (kind in _ENCODINGS and version in ("", *_ENCODINGS[kind]))
    return None if is_known else f"{kind} {version}".strip()


def _refuse_unknown_encodings(source: Source, file: Node) -> None:
    """A file that cannot be read may be newer than this reader, and not damaged."""
    frames = [place for place in ("obs", "var", "raw/var") if place in file]
    columns = [f"{at}/{name}" for at in frames if not _is_array(file[at]) for name in file[at]]
    for place in ["", *frames, "X", *columns]:
        if (not place or place in file) and (
            encoding := _unknown_encoding(file[place] if place else file)
        ):
            raise source.error(
                f"its {place or 'root'} has AnnData's encoding {encoding!r}, which this elscreen "
                "does not know. Upgrade elscreen, or read the file with anndata and give the "
                "object to `elscreen.analyse`."
            )


def _grid(source: Source, file: Node, format: str) -> Grid:
    def holds(place: str) -> bool:
        return place in file and (not _is_array(file[place]) or file[place].ndim == 2)

    own = {"X": "X", "raw": "raw.X" if "raw.X" in file else "raw/X"}
    places = {name: place for name, place in own.items() if holds(place)}
    for name in sorted(file.get("layers", [])):
        if holds(place := f"layers/{name}"):
            places[place if name in places else name] = place
    if not places:
        raise source.error(f"this {format} has neither X nor a layer. Write it with its matrix.")
    if f"layers/{source.settings.layer}" in places:
        source.warn(
            f"AnnData's own .{source.settings.layer} was read. For the layer of that name, set "
            f"`layer` to 'layers/{source.settings.layer}'."
        )
    place = places[chosen_layer(source, list(places), "X")]
    genes = place.replace("X", "var") if place.startswith("raw") else "var"
    rows, columns = _axis(source, file, file["obs"]), _axis(source, file, file[genes])
    others = [name for name in places if places[name] != place]
    values = _values(source, file[place])
    return Grid(format, rows, columns, values, genes_in_rows=False, other_layers=others)


def _is_array(node: Node) -> bool:
    return hasattr(node, "dtype")


def _values(source: Source, node: Node) -> Values:
    if _is_array(node):
        return dataset_values(source, node)
    layout = text(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))
    if not layout.startswith(("csr", "csc")):
        raise ValueError(f"its matrix has the encoding {layout!r}")
    n_rows, n_columns = map(int, node.attrs.get("shape", node.attrs.get("h5sparse_shape")))
    if layout.startswith("csc"):
        return compressed_values(source, node, (n_columns, n_rows)).transposed()
    return compressed_values(source, node, (n_rows, n_columns))


def _axis(source: Source, file: Node, node: Node) -> Axis:
    if _is_array(node):  # Before 0.7: records, with the categories in uns.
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
        index = name_of(np.ravel(node.attrs.get("_index", "_index"))[0])
        order = node.attrs.get("column-order", [])
        listed = [] if isinstance(order, h5py.Empty) else map(name_of, np.ravel(order))
        columns = {name: _column(file, node[name]) for name in [index, *listed] if name in node}
        for name in (name for name in columns if columns[name] is None and name != index):
            if encoding := _unknown_encoding(node[name]):
                source.warn(
                    f"column {name!r} has AnnData's encoding {encoding!r}, which this elscreen "
                    "does not know, and was left out."
                )
    ids = [text(name) for name in columns.pop(index)]
    return Axis(
        ids, pd.DataFrame({text(name): c for name, c in columns.items() if np.ndim(c) == 1})
    )


def _column(file: Node, node: Node) -> Any:
    if _is_array(node):
        if "categories" in node.attrs:  # 0.7: a reference to the labels.
            return _labelled(node[()], file[node.attrs["categories"]][()])
        return decoded(node[()]) if node.ndim == 1 else None
    if "codes" in node:
        labels = _labelled(node["codes"][()], _column(file, node["categories"]))
        return labels.as_ordered() if node.attrs.get("ordered") else labels
    if "mask" in node:
        values = decoded(node["values"][()])
        if values.dtype.kind in "bO":
            return np.where(node["mask"][()], "", values.astype(str)).astype(object)
        return np.where(node["mask"][()], np.nan, values)
    return None


def _labelled(codes: NDArray[Any], categories: NDArray[Any]) -> pd.Categorical:
    # Two categories may be one once they are trimmed.
    merged, labels = pd.factorize(np.array([text(c) for c in np.ravel(categories)], dtype=object))
    return pd.Categorical.from_codes(np.append(merged, -1)[codes], labels)
