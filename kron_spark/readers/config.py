"""Config files: TOML whose keys are the names of graph flags."""

import os
import re
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import IO, Any, cast

from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.spec.flags import Flags
from kron_spark.readers import options
from kron_spark.readers.text.encoding import encoding_of
from kron_spark.storage.uris import scheme_of

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_BYTES = 32 * 10**6


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The flags in a file. A key may have dashes or underscores, in any case."""
    names = ["preset", *(flag.name for flag in fields(Flags)), *options.FLAGS]
    known = [name.replace("_", "-") for name in names]
    flags: dict[str, Any] = {}
    for key, value in _read_toml(path).items():
        dashed = key.strip("- ").lower().replace("_", "-")
        name = dashed.replace("-", "_")
        if isinstance(value, dict) and name not in ("vertex", "edge"):
            raise BadInput(
                f"--config {path}: [{key}] is a table; put the flags at the top level, "
                "and a type in [vertex.NAME] or [edge.NAME]"
            )
        if dashed not in known:
            raise BadInput(f"--config {path}: {key} is not a graph flag; {suggestion(key, known)}")
        if name in flags:
            raise BadInput(f"--config {path}: {dashed} is given twice; keep one")
        flags[name] = value
    return flags


def config_text(heading: str, flags: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """The text of a config file with these flags, each under its comment if it has one."""
    import tomlkit  # Only `fit` writes configs, so the library is in the extra `analysis`.

    # In TOML, a plain key that follows a table would belong to that table.
    plain = [name for name in flags if not isinstance(flags[name], Mapping)]
    tables = [name for name in flags if name not in plain]

    document = tomlkit.document()
    document.add(tomlkit.comment(heading))
    document.add(tomlkit.nl())
    for name in plain + tables:
        if name in comments:
            document.add(tomlkit.comment(comments[name]))
        document.add(name.replace("_", "-"), flags[name])
    return tomlkit.dumps(document)


def _opened(path: str) -> IO[bytes]:
    if not scheme_of(path) and not path.startswith("file:/"):  # A local path may be a pipe.
        return Path(path).expanduser().open("rb")
    from kron_spark.storage.location import Location

    return cast(IO[bytes], Location.parse(path).open())


def _read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with _opened(os.fspath(path)) as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise BadInput(
                f"--config {path} is over the limit of {MAX_BYTES // 10**6} MB; "
                "a large factor belongs in a file of its own"
            )
        text = re.sub("\r\n?", "\n", content.decode(encoding_of(content)))
    except OSError as error:
        raise BadInput(f"--config {path} cannot be read: {error.strerror or error}") from None
    except UnicodeDecodeError:
        raise BadInput(f"--config {path} is not text; save it as UTF-8") from None
    try:
        return dict(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise BadInput(
            f"--config {path} is not valid TOML: {error}. Write one flag per line, like "
            'scale = 20 or duplicates = "keep", and start comments with #'
        ) from None
