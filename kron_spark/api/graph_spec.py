"""The spec as users make it: from keywords, a config file and the files of factors."""

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from kron_spark.api.released_attributes import SpecWithReleasedAttributes
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed, is_matrix, items
from kron_spark.core.presets.presets import SCHEMAS, overlay
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.warnings import override_warnings, spec_warnings, spelling_warnings
from kron_spark.readers.options import FLAGS, ReadOptions

if TYPE_CHECKING:
    from kron_spark.storage.location import Location

MAX_PROPERTIES = 5_000  # on vertices, and on edges


class FactorFile(NamedTuple):
    """A file or folder that holds a factor, and the `--json` report of what was read there."""

    path: "Location"
    read: dict[str, Any]


class _Override(NamedTuple):
    """The flags that were laid over a file with edge types, and where that file's keys are."""

    flags: Mapping[str, Any]
    place: str


class GraphSpec(SpecWithReleasedAttributes):
    """The graph flags, which alone decide a graph. Frozen and hashable.

    The keywords are the graph flags, with underscores for dashes. Each takes the flag's text or
    the natural Python value. Keywords beat `config`, a TOML file, which beats `preset`. Bad
    values raise `ValueError`. `vertex` and `edge` take the tables of types as dicts, and
    `columns`, `input_format` and `header` say how to read `factors`.

    >>> GraphSpec(scale=20, seed=1, undirected=True, edge_property=["weight:double"])
    GraphSpec(scale=20, seed=1, undirected=True, edge_property=['weight:double:0.0,1.0'])
    """

    _factor_files: tuple[FactorFile, ...]  # It is no field, so two specs are equal without it.

    def __init__(self, *, config: str | os.PathLike[str] | None = None, **flags: Any) -> None:
        has_factors_from_config = config is not None and flags.get("factors") is None
        factor_folder = os.path.dirname(config or "") if has_factors_from_config else ""
        flags, override = _over_files(flags, config)
        options = ReadOptions.of(*(flags.pop(name, None) for name in FLAGS))
        flags["factors"], read_files = _read_factors(flags.get("factors"), factor_folder, options)
        object.__setattr__(self, "_factor_files", read_files)  # as a frozen class's __init__ must
        for name in ("vertex_property", "edge_property"):
            if flags.get(name) is not None and not isinstance(flags[name], str | Mapping):
                flags[name] = items(flags[name])
                _check_property_count(name, len(flags[name]))
        super().__init__(**flags)
        for row_type in self.graph.types:
            _check_property_count("properties", len(row_type.properties))
        overridden = override_warnings(self, override.flags, override.place)
        for warning in (*spelling_warnings(flags), *overridden, *spec_warnings(self)):
            warnings.warn(warning, stacklevel=2)


def factors_read(spec: Spec) -> list[dict[str, Any]]:
    """What was read from the files of a spec's factors."""
    return [file.read for file in getattr(spec, "_factor_files", ())]


def factor_paths(spec: Spec) -> list["Location"]:
    """The files and folders that a spec's factors were read from."""
    return [file.path for file in getattr(spec, "_factor_files", ())]


def _over_files(
    flags: dict[str, Any], config: str | os.PathLike[str] | None
) -> tuple[dict[str, Any], _Override]:
    """Some flags, laid over a config file, and those two over a typed preset's file."""
    from importlib.resources import as_file, files

    from kron_spark.readers.config import read_config

    override = _Override({}, "")
    if config is not None:
        configured = read_config(config)
        if flags.get("edge") is None and "edge" in configured:
            override = _Override(flags, os.fspath(config))
        flags = overlay(configured, flags)
    preset = str(flags.get("preset")).strip().lower()
    if preset in SCHEMAS:
        with as_file(files("kron_spark.core.presets") / f"{preset}.toml") as schema:
            if flags.get("edge") is None:
                override = _Override(flags, f"a copy of {schema}, given as --config")
            flags = overlay(read_config(schema), flags | {"preset": None})
    return flags, override


def _check_property_count(flag: str, count: int) -> None:
    """Raises `BadInput` past a limit that `Spec` itself lacks, so that any stored dataset opens."""
    if count > MAX_PROPERTIES:
        raise BadInput(f"{dashed(flag)} is given {count:,} times; the limit is {MAX_PROPERTIES:,}")


def _read_factors(
    given: Any, folder: str, options: ReadOptions
) -> tuple[list[Any] | None, tuple[FactorFile, ...]]:
    """The factors with each file read, and those files. A relative path starts from `folder`."""
    factors = [given] if is_matrix(given) else items(() if given is None else given)
    read_files = []
    for index, factor in enumerate(factors):
        if isinstance(factor, str | os.PathLike):
            from kron_spark.readers.factors import read_factor
            from kron_spark.storage.location import Location

            path = os.path.expanduser(factor)
            if "://" not in path:
                path = os.path.join(folder, path)
            factors[index], read = read_factor(path, options)
            read_files.append(FactorFile(Location.parse(path), read))
    if not read_files:
        options.refuse("a graph without files in --factors", *FLAGS)
    return (None if given is None else factors), tuple(read_files)
