"""Times as the package stores them: whole microseconds since 1970, in UTC."""

from datetime import datetime, timedelta, timezone

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)


def microseconds(time: datetime) -> int:
    return (time - EPOCH) // MICROSECOND


def time_at(microseconds: int) -> datetime:
    return EPOCH + microseconds * MICROSECOND


def iso_time(time: datetime) -> str:
    """A time in ISO 8601, with Z for UTC."""
    return time.isoformat().replace("+00:00", "Z")
