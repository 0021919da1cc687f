"""The maps in which the tool `instruct` saves tables, sequences and spellings.

docs/cli.md specifies them. Besides the user's keys they have one that describes the file, and they
hold a long sequence as pieces that overlap.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ._native import FileError, Index

#: The key that describes a map of layout 2, and those that mark the maps of layout 1.
MARK, ROWS_1, SEQUENCES_1 = "\u212b instruct", "\0instruct rows 1", "#instruct sequences 1"
#: How far apart the pieces of a long sequence start.
PIECE_STEP = 8192
PIECE = re.compile(r"#(?P<step>\d+) (?P<place>\d+) \d+ (?P<bases>.*)", re.DOTALL)


class Description(NamedTuple):
    """What a map of the tool says of itself."""

    key: str
    layout: int
    content: str


def description_of(index: Index[Any, Any]) -> Description | None:
    """`None` if the tool did not write the map `index`."""
    if index.key_type is not str:
        return None
    # In this order, since a cell of a table may look like one of the later keys.
    if ROWS_1 in index:
        return Description(ROWS_1, 1, "rows")
    match index._get(MARK, None):
        case [[int(layout), str(content)], *_]:
            return Description(MARK, layout, content)
    return Description(SEQUENCES_1, 1, "sequences") if SEQUENCES_1 in index else None


def records(raw: Any, description: Description, path: object) -> Iterator[tuple[str, list[str]]]:
    """Each of the user's keys, with its rows, headers or spellings in the order they were read."""
    if description.layout > 2:
        message = f"it holds {description.content} in layout {description.layout}"
        raise FileError(f"{path}: {message}, and this release reads up to layout 2")
    details: dict[str, list[list[Any]]] = defaultdict(list)
    pieces: dict[int, dict[int, str]] = defaultdict(dict)
    headers = {}
    for key, value in raw.items():
        if description.content == "sequences" and (piece := PIECE.fullmatch(key)):
            place = int(piece["place"])
            pieces[place][int(piece["step"])] = piece["bases"][:PIECE_STEP]
            headers[place] = value
        elif key != description.key:
            # A spelling that is the same as its key is not saved.
            details[key] += value or [[0, key]]
    for place, steps in pieces.items():
        details["".join(bases for _, bases in sorted(steps.items()))] += headers[place]
    return ((key, [text for _, text in sorted(own)]) for key, own in details.items())
