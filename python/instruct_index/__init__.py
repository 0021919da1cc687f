"""A set and a map of strings that change while they are searched.

>>> words = Set(["erupt", "rupture", "ripple"])
>>> words.add("abrupt")
>>> words.search(Query.substring("rupt").ascending())
['abrupt', 'erupt', 'rupture']

Any number of threads may share one. `instruct_index.dask` spreads one over many machines.
"""

from ._map import Map, MapBatch, MapSnapshot, Update
from ._native import FileError, Query, __version__
from ._set import Set, SetBatch, SetSnapshot

__all__ = [
    "FileError",
    "Map",
    "MapBatch",
    "MapSnapshot",
    "Query",
    "Set",
    "SetBatch",
    "SetSnapshot",
    "Update",
    "__version__",
]
