"""The same three tables in plain Spark SQL: `rand` and `distinct`, then `groupBy` and `join`."""

import json
import sys

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

A, B, C = 0.57, 0.19, 0.19  # the first three entries of the Graph500 initiator

scale = int(sys.argv[1])
output = sys.argv[2]
spark = SparkSession.builder.getOrCreate()
spark.sparkContext.setLogLevel("WARN")

picks = spark.range(16 << scale).select(*(F.rand(i).alias(f"u{i}") for i in range(scale)))
src = dst = F.lit(0).cast("long")
for pick in map(F.col, picks.columns):
    src = 2 * src + (pick >= A + B).cast("long")
    dst = 2 * dst + (((pick >= A) & (pick < A + B)) | (pick >= A + B + C)).cast("long")
picks.select(src.alias("src"), dst.alias("dst")).distinct().write.parquet(f"{output}/edges")
spark.range(1 << scale).write.parquet(f"{output}/vertices")

vertices, edges = (spark.read.parquet(f"{output}/{table}") for table in ("vertices", "edges"))
lists = edges.groupBy(F.col("src").alias("id")).agg(
    F.sort_array(F.collect_list("dst")).alias("all")
)
neighbors = F.coalesce("all", F.array().cast("array<long>")).alias("neighbors")
vertices.join(lists, "id", "left").select("id", neighbors).write.parquet(f"{output}/adjacency")
print(json.dumps({"edges": edges.count()}))
