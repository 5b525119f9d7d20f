"""Writes a plain edge list of so many million lines: `MILLIONS PATH`."""

import sys

import kron_spark as ks
from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.digits import pair_lines

lines = int(sys.argv[1]) * 10**6
spec = ks.GraphSpec(vertices=lines // 16, edges=lines, duplicates="keep", scramble=True)
with open(sys.argv[2], "wb") as file:
    for batch in ks.edge_batches(spec):
        src, dst = map(to_numpy, batch.columns)
        file.write(pair_lines(src, dst, " ", "\n"))
print("{}")
