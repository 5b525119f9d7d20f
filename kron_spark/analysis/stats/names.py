"""Names that tell several inputs apart, such as `a/graph` and `b/graph`."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kron_spark.analysis.source import GraphSource
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.location import Location


def told_apart(sources: Sequence[GraphSource], inputs: Sequence[Any]) -> list[GraphSource]:
    """The sources, each with a name of its own. `inputs` has what each was opened from.

    A name that several share gets the fewest folders above it that differ. Where no folder
    differs, as with two data frames, it gets the input's number.
    """
    folders = [_folders_above(given) for given in inputs]
    names = []
    for source, own_folders in zip(sources, folders, strict=True):
        namesakes = {
            other_folders
            for other, other_folders in zip(sources, folders, strict=True)
            if other.name == source.name
        }
        names.append("/".join([*_distinct_ending(own_folders, namesakes), source.name]))

    uses = Counter(names)
    renamed = []
    for number, (source, name) in enumerate(zip(sources, names, strict=True), start=1):
        renamed.append(replace(source, name=name if uses[name] == 1 else f"{name} ({number})"))
    return renamed


def _folders_above(given: Any) -> tuple[str, ...]:
    if isinstance(given, Dataset):
        return tuple(str(given).split("/")[:-1])
    if not isinstance(given, str | os.PathLike):
        return ()
    return tuple(str(Location.parse(given)).split("/")[:-1])


def _distinct_ending(folders: tuple[str, ...], rivals: set[tuple[str, ...]]) -> tuple[str, ...]:
    """The shortest ending of `folders` that no other among the rivals has."""
    others = rivals - {folders}
    if not others:
        return ()
    for length in range(1, len(folders)):
        if all(other[-length:] != folders[-length:] for other in others):
            return folders[-length:]
    return folders
