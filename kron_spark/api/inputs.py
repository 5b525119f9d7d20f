"""Opening what a call reads: a dataset in a folder or in a catalog, or a user's graph."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import EngineChoice, path_of
from kron_spark.core.errors import BadInput, require_extra
from kron_spark.readers.options import describe_reading
from kron_spark.storage.uris import is_in_catalog

if TYPE_CHECKING:
    from kron_spark.core.spec.spec import Spec
    from kron_spark.storage.dataset import Dataset
    from kron_spark.storage.lakes.catalog_dataset import Catalog
    from kron_spark.storage.location import Location


@dataclass(frozen=True)
class Inputs:
    """Opens a call's inputs. Its `choice` of engine holds any session that a catalog needed."""

    choice: EngineChoice
    catalog: Catalog | None = None

    @staticmethod
    @contextmanager
    def of(given: Sequence[Any], choice: EngineChoice, catalog: str | None) -> Iterator[Inputs]:
        """The opener of some inputs. Only a `table://` in Spark's catalog starts Spark now."""
        uris = [each for each in given if is_in_catalog(each)]
        if not uris:
            if catalog is not None:
                raise BadInput("--catalog is for a graph like table://db.graph; leave it out")
            yield Inputs(choice)
        elif catalog is not None:
            require_extra("iceberg", "--catalog", "pyiceberg")
            from kron_spark.storage.lakes.catalog_reader import IcebergCatalog

            yield Inputs(choice, IcebergCatalog(catalog))
        elif choice.on_spark:
            with choice.with_session() as started:
                from kron_spark.jobs.spark_catalog import SparkCatalog

                assert started.spark is not None
                yield Inputs(started, SparkCatalog(started.spark))
        else:
            raise BadInput(
                f"{uris[0]} is in a catalog; give --catalog NAME for one of PyIceberg's, "
                "or --engine spark for Spark's"
            )

    def dataset(self, given: Any) -> Dataset:
        from kron_spark.storage.dataset import Dataset
        from kron_spark.storage.lakes.catalog_dataset import open_in
        from kron_spark.storage.location import Location

        if self.catalog is not None and is_in_catalog(given):
            return open_in(self.catalog, given)
        return Dataset.open(Location.parse(path_of("the dataset", given)))

    def spec(self, given: Any) -> tuple[Spec, list[Location]]:
        """A dataset's spec, and the places that it was read from. No table is read."""
        from kron_spark.storage.lakes.catalog_dataset import spec_in

        if self.catalog is not None and is_in_catalog(given):
            return spec_in(self.catalog, given), []
        dataset = self.dataset(given)
        return dataset.spec, dataset.places()

    def graph(self, given: Any) -> Any:
        """A graph as `GraphSource` takes it: a dataset is opened, and anything else is as given."""
        from kron_spark.analysis.source import opened_if_dataset

        return self.dataset(given) if is_in_catalog(given) else opened_if_dataset(given)


def say_what_was_read(read: dict[str, Any], progress: bool) -> dict[str, Any]:
    """The JSON's entry for what was read. With `progress`, that is also printed."""
    if progress:
        print(f"kron-spark: {describe_reading(read)}", file=sys.stderr)
    return {"read": read}


def places_of(graphs: Sequence[Any]) -> list[Location]:
    """The files and folders that hold some graphs, each as `Inputs.graph` gave it."""
    from kron_spark.storage.dataset import Dataset
    from kron_spark.storage.location import Location

    places = []
    for graph in graphs:
        if isinstance(graph, Dataset):
            places += graph.places()
        elif isinstance(graph, str | os.PathLike):
            places.append(Location.parse(graph))
    return places
