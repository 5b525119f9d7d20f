"""The single files that commands write: a report, a config."""

from typing import TYPE_CHECKING

from kron_spark.core.errors import BadInput

if TYPE_CHECKING:
    from kron_spark.storage.location import Location


def target(flag: str, path: str, signature: str = "", overwrite: bool = False) -> "Location":
    """An existing file is replaced only on request, or if it starts with our signature."""
    from kron_spark.storage.location import Location

    file = Location.parse(path)
    file.check_parents(flag)
    if file.is_file():
        with file.open() as existing:
            is_ours = signature and existing.read(len(signature)) == signature.encode()
        if not (overwrite or is_ours):
            remedy = "give another name" if signature else "replace it with --overwrite"
            raise BadInput(f"{flag} {file} exists; {remedy}")
    elif file.kind().name == "Directory":
        raise BadInput(f"{flag} {file} is a folder; give a file's name")
    return file


def report_target(path: str | None) -> "Location | None":
    if path is None:
        return None
    from kron_spark.analysis.stats.structure import require_libraries

    require_libraries("--report")
    from kron_spark.analysis.pages.report import SIGNATURE

    return target("--report", path, SIGNATURE)
