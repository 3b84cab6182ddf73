# mypy: allow-untyped-calls
"""What both jobs of mlbpgd.dask ask of Dask."""

import mmap
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

try:
    from dask.array.core import Array as Lazy
    from dask.array.core import broadcast_to, from_array, normalize_chunks
    from dask.array.overlap import overlap
    from dask.base import compute, get_scheduler
    from dask.delayed import delayed
    from dask.system import CPU_COUNT
except ImportError as error:
    raise ImportError(f"mlbpgd.dask needs Dask; install mlbpgd[dask] ({error})") from None

from ._arrays import masked_count, readable, real, unlabelled, working_type
from ._report import tell

__all__ = ["Lazy", "as_lazy", "chunked_like", "compute", "delayed", "overlap", "shared",
           "tell_in_task", "thread_count"]


def _unmasked(block: Any) -> Any:
    """Dask loses masks when it joins blocks, so NaN takes their place first."""
    if masked_count(block) == 0:
        return np.asarray(block)
    return readable(block, working_type(None, block.dtype))


def _as_declared(block: Any) -> Any:
    """A block may be masked though its array does not say so."""
    if masked_count(block) > 0 and block.dtype.kind != "f":
        raise TypeError("a chunk of integers has a mask, but its Dask array's meta has none; "
                        "give it a masked meta, or convert it to float")
    return _unmasked(block).astype(block.dtype, copy=False)


def _snapshot(values: Any) -> Any:
    """The caller may reuse an array before the result is computed. One that is mapped from a file
    is storage, as a Zarr array is, and may be larger than the memory."""
    owner = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return values if isinstance(owner, mmap.mmap) else values.copy()


def as_lazy(name: str, values: Any) -> Any:
    """Also takes what Dask can read from, such as a Zarr or h5py array, without loading it."""
    values = unlabelled(values)
    if not hasattr(values, "chunks"):
        values = from_array(_snapshot(real(name, values)), asarray=False, name=False)
    elif not isinstance(values, Lazy):
        values = from_array(values, chunks=values.chunks or "auto", asarray=False, name=False)
    real(name, values, lazy=True)
    if np.isnan(values.shape).any():
        raise ValueError(f"the {name}'s chunks have unknown sizes; call compute_chunk_sizes()")
    if not isinstance(values._meta, np.ma.MaskedArray):
        return values.map_blocks(_as_declared, meta=np.empty((0,) * values.ndim, values.dtype))
    dtype = working_type(None, values.dtype)
    return values.map_blocks(lambda block: _unmasked(block).astype(dtype, copy=False),
                             meta=np.empty((0,) * values.ndim, dtype))


def chunked_like(values: Any, chunks: Sequence[Any]) -> Any:
    """An array that goes with the data. What NumPy has broadcast stays small in the graph."""
    if values is None:
        return None
    if isinstance(values, Lazy):
        return as_lazy("array", values).rechunk(tuple(chunks))
    wanted = normalize_chunks(tuple(chunks), values.shape)
    small = _unmasked(values[tuple(slice(None) if step else slice(1) for step in values.strides)])
    own = tuple(sizes if sum(sizes) == extent else 1 for sizes, extent in zip(wanted, small.shape))
    return broadcast_to(from_array(_snapshot(small), chunks=own, name=False), values.shape, wanted)


def shared(job: object) -> Any:
    """One copy in the graph, however many tasks take it. A lost worker cannot take it along."""
    return delayed(job, traverse=False)


def thread_count() -> int:
    """Of the scheduler in use."""
    client: Any = getattr(get_scheduler(), "__self__", None)
    threads = sum(client.nthreads().values()) if hasattr(client, "nthreads") else CPU_COUNT
    return max(int(threads), 1)


def tell_in_task(messages: Iterable[str]) -> None:
    """Without their counts, so that Python shows each once and not once for each chunk."""
    tell(re.sub(r"^\d+ ([a-z ]+?)(s are| is) ", r"some \1s are ", text) for text in messages)
