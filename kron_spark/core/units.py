"""Sizes as people read them."""

BYTE_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")


def format_bytes(size: float) -> str:
    """A number of bytes in three digits and a unit, such as `1.07 GB`."""
    for unit in BYTE_UNITS[:-1]:
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} {BYTE_UNITS[-1]}"
