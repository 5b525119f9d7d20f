"""The commands `changes` and `replay`."""

import argparse
import os
import sys

from kron_spark import api
from kron_spark.api.replay import ENVELOPES, replayed_lines
from kron_spark.cli.flags import add_catalog_flag, add_engine_flags, add_schedule_flags, keywords
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import table_lines
from kron_spark.storage.options import FORMATS, TEXT_FORMATS


def _add_changes_flags(parser: Parser) -> None:
    parser.add_operand("dataset", "a dataset that was generated with --time and --as-of")
    parser.add_argument("--output", metavar="PATH", help="a folder for the change tables")
    add_schedule_flags(parser)
    formats = "|".join([*FORMATS, *TEXT_FORMATS])
    parser.add_argument("--format", metavar=formats, help="(default: parquet)")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier changes")
    parser.add_argument("--resume", action="store_true", help="finish an interrupted run")
    add_catalog_flag(parser)
    add_engine_flags(parser)


def _changes(flags: argparse.Namespace) -> Result:
    data = api.changes(**keywords(flags))
    batches = "1 batch" if data["batches"] == 1 else f"{data['batches']:,} batches"
    line = "Wrote {changes:,} changes in {0} to {output} in {seconds:.1f} s".format(batches, **data)
    return Result(data, "\n".join([line, *table_lines(data["tables"])]))


def _add_replay_flags(parser: Parser) -> None:
    parser.add_operand("path", "what changes wrote")
    parser.add_argument("--rate", metavar="N", help="changes a second (default: no limit)")
    parser.add_argument("--envelope", metavar="|".join(ENVELOPES), help="print Debezium's events")


def _replay(flags: argparse.Namespace) -> None:
    changes = replayed_lines(flags.path, flags.rate, flags.envelope)
    from kron_spark.arrow.text import bytes_of

    try:
        for some in changes:
            sys.stdout.buffer.write(bytes_of(some).data)
            sys.stdout.buffer.flush()
    except BrokenPipeError:  # The reader has had enough. Python would flush again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


CHANGES = Command("Write the changes after a snapshot, in batches.", _add_changes_flags, _changes)
REPLAY = Command("Print changes in time order, as JSON lines.", _add_replay_flags, _replay)
