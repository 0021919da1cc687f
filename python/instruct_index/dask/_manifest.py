"""The manifest: which files make up each shard of an index.

`manifest.json` names a build, which is a folder beside it. There each shard is a *base*, which is
an ordinary indexed file, and some *deltas* that hold later writes. No file ever changes, so
replacing the manifest is the one step that publishes a build or a write. Each replacement within a
build starts a *generation*, and a file is named after the last generation whose writes it has.
"""

from __future__ import annotations

import json
import re
import uuid
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from .._common import Ranking
from .._native import FileError

FORMAT = "instruct sharded set"
VERSION = 2
FILE_NAME = "manifest.json"
KEY_TYPES: dict[str, type[Any]] = {"str": str, "bytes": bytes}
#: The name of a base, or of one that is still being written.
BASE_NAME = re.compile(r"shard-(?P<number>\d+)(-(?P<generation>\d+))?\.(instruct|\w+\.tmp)")
DELTA_NAME = re.compile(r"delta-\d+-\d+\.instruct")


def new_build_name() -> str:
    return f"build-{uuid.uuid4().hex}"


def is_build_name(name: object) -> bool:
    """Builds get deleted, so a manifest must not be able to name any other folder."""
    return isinstance(name, str) and re.fullmatch("build-[0-9a-f]{32}", name) is not None


class Kind(NamedTuple):
    """What every shard of a build is."""

    is_map: bool
    key_type: type[Any]
    ranking: Ranking


class Layer(NamedTuple):
    """A base or a delta."""

    generation: int
    keys: int


class Shard(NamedTuple):
    """One shard at one instant: all that a task needs to open it."""

    build: Path
    number: int
    kind: Kind
    keys: int
    base: Layer
    #: Oldest first.
    deltas: tuple[Layer, ...] = ()

    @property
    def identity(self) -> tuple[int, Path]:
        """What stays the same from one generation to the next."""
        return self.number, self.build

    @property
    def generation(self) -> int:
        return (self.deltas[-1] if self.deltas else self.base).generation

    def base_path(self) -> Path:
        generation = f"-{self.base.generation}" if self.base.generation else ""
        return self.build / f"shard-{self.number:05}{generation}.instruct"

    def delta_path(self, delta: Layer) -> Path:
        return self.build / f"delta-{self.number:05}-{delta.generation}.instruct"

    def paths(self) -> list[Path]:
        return [self.base_path(), *map(self.delta_path, self.deltas)]

    def compacted(self) -> Shard:
        """The same contents, as a base alone."""
        return self._replace(base=Layer(self.generation, self.keys), deltas=())


class Manifest(NamedTuple):
    build: Path
    #: The name of the build that this one replaced. It stays for those who have it open.
    previous: str | None
    kind: Kind
    generation: int
    shards: tuple[Shard, ...]

    @staticmethod
    def read(folder: Path) -> Manifest:
        return parse((folder / FILE_NAME).read_bytes(), folder)

    def with_shards(self, changed: list[Shard]) -> Manifest:
        """The next generation, in which `changed` take the places of their namesakes."""
        shards = {shard.number: shard for shard in [*self.shards, *changed]}
        return self._replace(generation=self.generation + 1, shards=tuple(shards.values()))

    def to_json(self) -> bytes:
        fields = {
            "format": FORMAT,
            "version": 1,
            "build": self.build.name,
            "previous": self.previous,
            "key_type": self.kind.key_type.__name__,
            "shards": len(self.shards),
            "shard_keys": [shard.keys for shard in self.shards],
        }
        # A set as it was built needs no more, and so earlier releases can read it.
        if self.kind.is_map or self.generation:
            fields |= {
                "version": VERSION,
                "kind": "map" if self.kind.is_map else "set",
                "ranked": self.kind.ranking,
                "generation": self.generation,
                "layers": [[shard.base, *shard.deltas] for shard in self.shards],
            }
        return json.dumps(fields).encode() + b"\n"


def _is_count(number: object) -> bool:
    return type(number) is int and number >= 0


def _are_layers(layers: Any, generation: int) -> bool:
    """Whether `layers` are a base and its deltas, from generations that ascend to `generation`."""
    if not (isinstance(layers, list) and layers):
        return False
    if not all(type(own) is list and len(own) == 2 and all(map(_is_count, own)) for own in layers):
        return False
    generations = [own for own, _ in layers]
    return generations == sorted(set(generations)) and generations[-1] <= generation


@lru_cache(maxsize=16)
def parse(text: bytes, folder: Path) -> Manifest:
    """Every call to an index reads its manifest, which is mostly what it was the last time."""
    path = folder / FILE_NAME
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path}: the manifest is damaged: {error}") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise FileError(f"{path}: not the manifest of a sharded index")
    if (version := fields.get("version")) not in (1, VERSION):
        raise FileError(f"{path}: it has version {version!r}, and this release reads 1 and 2")
    name, previous, counts = map(fields.get, ["build", "previous", "shard_keys"])
    if version == 1 and isinstance(counts, list):
        bases = [[[0, count]] for count in counts]
        fields |= {"kind": "set", "ranked": False, "generation": 0, "layers": bases}
    if not (
        is_build_name(name)
        and (previous is None or (is_build_name(previous) and previous != name))
        and fields.get("key_type") in list(KEY_TYPES)
        and fields.get("kind") in ("set", "map")
        and isinstance(fields.get("ranked"), bool | str | int)
        and _is_count(fields.get("generation"))
        and isinstance(counts, list)
        and isinstance(layers := fields.get("layers"), list)
        and fields.get("shards") == len(counts) == len(layers) > 0
        and all(map(_is_count, counts))
        and all(_are_layers(own, fields["generation"]) for own in layers)
    ):
        problem = f"a field of version {version} is missing or out of range"
        raise FileError(f"{path}: the manifest is damaged: {problem}")
    build = folder / fields["build"]
    kind = Kind(fields["kind"] == "map", KEY_TYPES[fields["key_type"]], fields["ranked"])
    shards = (
        Shard(build, number, kind, keys, Layer(*base), tuple(Layer(*own) for own in deltas))
        for number, (keys, (base, *deltas)) in enumerate(zip(counts, layers, strict=True))
    )
    return Manifest(build, previous, kind, fields["generation"], tuple(shards))
