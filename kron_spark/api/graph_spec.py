"""The spec as users make it: from keywords, a config file and the files of factors."""

import os
import warnings
from collections.abc import Mapping
from importlib.resources import as_file, files
from typing import TYPE_CHECKING, Any

from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed, is_matrix, items
from kron_spark.core.presets.presets import SCHEMAS, overlay
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.warnings import override_warnings, spec_warnings, spelling_warnings
from kron_spark.readers.config import read_config
from kron_spark.readers.options import FLAGS, ReadOptions

if TYPE_CHECKING:
    from kron_spark.storage.location import Location

MAX_PROPERTIES = 5_000  # on vertices, and on edges


class GraphSpec(Spec):
    """The graph flags, which alone decide a graph. Frozen and hashable.

    The keywords are the graph flags, with underscores for dashes. Each takes the flag's text or
    the natural Python value. Keywords beat `config`, a TOML file, which beats `preset`. Bad
    values raise `ValueError`. `vertex` and `edge` take the tables of types as dicts, and
    `columns`, `input_format` and `header` say how to read `factors`.

    >>> GraphSpec(scale=20, seed=1, undirected=True, edge_property=["weight:double"])
    GraphSpec(scale=20, seed=1, undirected=True, edge_property=['weight:double:0.0,1.0'])
    """

    def __init__(self, *, config: str | os.PathLike[str] | None = None, **flags: Any) -> None:
        folder = (
            "" if config is None or flags.get("factors") is not None else os.path.dirname(config)
        )
        # The flags that are laid over a file with edge types, and where that file's keys are
        over_types: Mapping[str, Any] = {}
        place = ""
        if config is not None:
            configured = read_config(config)
            if flags.get("edge") is None and "edge" in configured:
                over_types, place = flags, os.fspath(config)
            flags = overlay(configured, flags)
        if (preset := str(flags.get("preset")).strip().lower()) in SCHEMAS:
            with as_file(files("kron_spark.core.presets") / f"{preset}.toml") as schema:
                if flags.get("edge") is None:
                    over_types, place = flags, f"a copy of {schema}, given as --config"
                flags = overlay(read_config(schema), flags | {"preset": None})
        options = ReadOptions.of(*(flags.pop(name, None) for name in FLAGS))
        flags["factors"], read, paths = _read_factors(flags.get("factors"), folder, options)
        object.__setattr__(self, "_paths", paths)
        object.__setattr__(self, "_read", read)
        for name in ("vertex_property", "edge_property"):
            if flags.get(name) is not None and not isinstance(flags[name], str | Mapping):
                flags[name] = _few_enough(name, items(flags[name]))
        super().__init__(**flags)
        for own in self.tables.values():
            _few_enough("properties", [*max(own.vertex_property, own.edge_property, key=len)])
        overridden = override_warnings(self, over_types, place)
        for warning in (*spelling_warnings(flags), *overridden, *spec_warnings(self)):
            warnings.warn(warning, stacklevel=2)


def _few_enough(name: str, properties: list[Any]) -> list[Any]:
    """The properties, within a limit that `Spec` lacks so that any stored dataset opens."""
    if len(properties) > MAX_PROPERTIES:
        raise BadInput(
            f"{dashed(name)} is given {len(properties):,} times; the limit is {MAX_PROPERTIES:,}"
        )
    return properties


def factors_read(spec: Spec) -> list[dict[str, Any]]:
    """What was read from the files of a spec's factors."""
    return list(getattr(spec, "_read", ()))


def factor_paths(spec: Spec) -> list["Location"]:
    """The files and folders that a spec's factors were read from."""
    return list(getattr(spec, "_paths", ()))


def _read_factors(
    given: Any, folder: str, options: ReadOptions
) -> tuple[list[Any] | None, list[dict[str, Any]], list["Location"]]:
    """The factors with each file read, what was read, and from where.

    A relative path starts from `folder`.
    """
    paths = []
    factors, read = [given] if is_matrix(given) else items(given if given is not None else ()), []
    for index, factor in enumerate(factors):
        if isinstance(factor, str | os.PathLike):
            from kron_spark.readers.factors import read_factor
            from kron_spark.storage.location import Location

            path = os.path.expanduser(factor)
            path = path if "://" in path else os.path.join(folder, path)
            factors[index], summary = read_factor(path, options)
            read.append(summary)
            paths.append(Location.parse(path))
    if not read:
        options.refuse("a graph without files in --factors", *FLAGS)
    return None if given is None else factors, read, paths
