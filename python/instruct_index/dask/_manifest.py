"""The folder of a sharded set: which shard has a key, and which files are the shards.

`manifest.json` names a build, which is a folder of indexed files beside it. Those never change, so
replacing the manifest is the one step that publishes a build.
"""

from __future__ import annotations

import json
import os
import re
import uuid
import zlib
from dataclasses import dataclass
from pathlib import Path

from .._native import FileError

FORMAT = "instruct sharded set"
VERSION = 1
FILE_NAME = "manifest.json"
KEY_TYPES: dict[str, type[str] | type[bytes]] = {"str": str, "bytes": bytes}


def shard_of(key: bytes, shards: int) -> int:
    """The number of the shard that has `key`. It is part of the format."""
    return zlib.crc32(key) % shards


def shard_path(build: Path, number: int) -> Path:
    return build / f"shard-{number:05}.instruct"


def new_build_name() -> str:
    return f"build-{uuid.uuid4().hex}"


def _is_build_name(name: object) -> bool:
    """Builds get deleted, so a manifest must not be able to name any other folder."""
    return isinstance(name, str) and re.fullmatch("build-[0-9a-f]{32}", name) is not None


@dataclass(frozen=True)
class Manifest:
    build: str
    #: The build that this one replaced. It stays for those who have it open.
    previous: str | None
    key_type: str
    #: How many keys each shard has.
    shard_keys: list[int]

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        path = folder / FILE_NAME
        try:
            fields = json.loads(path.read_bytes())
        except (ValueError, RecursionError) as error:
            raise FileError(f"{path}: the manifest is damaged: {error}") from None
        if not isinstance(fields, dict) or fields.get("format") != FORMAT:
            raise FileError(f"{path}: not the manifest of a sharded set")
        if (version := fields.get("version")) != VERSION:
            raise FileError(f"{path}: it has version {version!r}, and this release reads {VERSION}")
        build, previous = fields.get("build", ""), fields.get("previous")
        key_type, counts = fields.get("key_type", ""), fields.get("shard_keys")
        if not (
            _is_build_name(build)
            and (previous is None or (_is_build_name(previous) and previous != build))
            and key_type in list(KEY_TYPES)
            and isinstance(counts, list)
            and counts
            and all(type(count) is int and count >= 0 for count in counts)
            and fields.get("shards") == len(counts)
        ):
            raise FileError(f"{path}: the manifest is damaged: a field is missing or out of range")
        return cls(build, previous, key_type, counts)

    def stage(self, folder: Path) -> Path:
        """Writes it durably inside its build, from where a rename publishes it."""
        fields = {"format": FORMAT, "version": VERSION, "shards": len(self.shard_keys)}
        staged = folder / self.build / FILE_NAME
        with staged.open("w", encoding="utf-8") as file:
            print(json.dumps(fields | vars(self), indent=1), file=file, flush=True)
            os.fsync(file.fileno())
        sync_folder(folder)
        return staged


def sync_folder(folder: Path) -> None:
    """Makes the names in `folder` durable, on systems that open folders."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
