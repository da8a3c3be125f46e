"""Datasets with named dimensions, and with every byte under a checksum."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import h5py
import numpy as np

from ibmsim.biology.arrays import Array
from ibmsim.store.container import label

CHUNK_ROWS = 2**16
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


def create(
    group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any, chunks: tuple[int, ...], **labels: str
) -> h5py.Dataset:
    """A dataset that can grow along its first axis. The gzip stream carries the checksum."""
    dataset = group.create_dataset(
        name,
        shape,
        dtype,
        chunks=chunks,
        maxshape=(None, *shape[1:]),
        shuffle=np.dtype(dtype).kind != "S",
        compression="gzip",
        compression_opts=1,
        track_order=True,
    )
    label(dataset, **labels)
    return dataset


def write(group: h5py.Group, name: str, values: Array, **labels: str) -> h5py.Dataset:
    """One column, whole."""
    rows = max(1, min(len(values), CHUNK_ROWS, 2**20 // values.itemsize))
    if values.dtype.kind == "S":
        labels["_Encoding"] = "utf-8"
    dataset = create(group, name, values.shape, values.dtype, (rows,), **labels)
    if len(values):
        dataset[...] = values
    return dataset


def read(dataset: h5py.Dataset) -> Array:
    return np.asarray(checked(dataset)[...])


def checked(dataset: h5py.Dataset) -> h5py.Dataset:
    """HDF5's index of chunks has no checksum, and a chunk that it has lost would be read as zeros."""
    if chunks := dataset.chunks:
        starts = (range(0, length, step) for length, step in zip(dataset.shape, chunks, strict=True))
        for corner in product(*starts):
            skipped_filters, _ = dataset.id.read_direct_chunk(corner)  # This raises if the chunk is lost.
            if skipped_filters:
                raise OSError(f"the index of {dataset.name} is damaged")
    return dataset


def encoded(texts: Iterable[str]) -> Array:
    cells = [text.encode(errors="replace") for text in texts]
    return np.array(cells, h5py.string_dtype(length=max([1, *map(len, cells)])))


def decoded(cells: Array) -> list[str]:
    return [cell.decode() for cell in cells.tolist()]


def scale(group: h5py.Group, name: str, values: Array, **labels: str) -> h5py.Dataset:
    """A dimension with a label for each of its places."""
    dataset = write(group, name, values, **labels)
    dataset.make_scale(name)
    return dataset


def bare_scale(group: h5py.Group, name: str, length: int) -> h5py.Dataset:
    """A dimension that only counts rows, and takes no room."""
    dataset = group.create_dataset(name, (length,), "i1", track_order=True)
    dataset.make_scale(f"{_BARE_DIMENSION}{length:10}")
    return dataset


def attach(dataset: h5py.Dataset, scales: Sequence[h5py.Dataset]) -> None:
    for dimension, axis in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(axis)


def verify(group: h5py.Group) -> None:
    """Read every chunk under a group, which tests its checksum."""
    for name in group:
        if isinstance(item := group[name], h5py.Group):
            verify(item)
        elif checked(item).chunks and item.size:
            for chunk in item.iter_chunks():
                item[chunk]
