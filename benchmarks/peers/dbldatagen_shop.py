"""Tables of the shop preset's sizes and kinds of column, by dbldatagen. Its keys are uniform."""

import json
import sys

import dbldatagen as dg
from dbldatagen import distributions
from pyspark.sql import SparkSession

factor = int(sys.argv[1])
output = sys.argv[2]
spark = SparkSession.builder.getOrCreate()
spark.sparkContext.setLogLevel("ERROR")
CUSTOMERS = 50_000 * factor
PRODUCTS = 5_000 * factor
CATEGORIES = 60
ROWS = {"BOUGHT": 900_000 * factor, "REVIEWED": 95_000 * factor, "IN_CATEGORY": PRODUCTS}
CITY = (
    "CASE country WHEN 'US' THEN elt(1 + int(rand() * 3), 'Austin', 'Reno', 'Boston') "
    "WHEN 'DE' THEN if(rand() < 0.5, 'Bonn', 'Kiel') "
    "WHEN 'JP' THEN if(rand() < 0.5, 'Kobe', 'Nara') ELSE 'Recife' END"
)


def table(rows, **columns):
    generator = dg.DataGenerator(spark, rows=rows, partitions=4, randomSeedMethod="hash_fieldname")
    if "src" not in columns:  # A table of vertices has ids.
        generator = generator.withIdOutput()
    for name, (kind, options) in columns.items():
        generator = generator.withColumn(name, kind, **options)
    return generator.build()


def uniform(low, high):
    return "long", {"minValue": low, "maxValue": high, "random": True}


def lognormal(mu, sigma, **more):
    return "double", {"expr": f"exp({mu} + {sigma} * randn())", **more}


def chance(share):
    return "boolean", {"expr": f"rand() < {share}"}


def between(kind, begin, end, **more):
    return kind, {"begin": begin, "end": end, "random": True, **more}


ends = {"src": uniform(0, CUSTOMERS - 1), "dst": uniform(0, PRODUCTS - 1)}
countries = {"values": ["US", "DE", "JP", "BR"], "weights": [5, 2, 1, 1], "random": True}
skewed = {
    "minValue": 1,
    "maxValue": 20,
    "random": True,
    "distribution": distributions.Exponential(1.5),
}
tables = {
    "Customer": table(
        CUSTOMERS,
        code=("string", {"template": r"C-dddddddd"}),
        age=uniform(18, 90),
        country=("string", countries),
        city=("string", {"expr": CITY, "baseColumn": "country"}),
        joined=between("date", "2015-01-01", "2024-12-31"),
        income=lognormal(10.5, 0.5, percentNulls=0.2),
    ),
    "Product": table(
        PRODUCTS,
        sku=("string", {"template": "AA-ddddd"}),
        price=lognormal(3, 1),
        in_stock=chance(0.9),
    ),
    "Category": table(CATEGORIES, name=("string", {"template": "aaaaaaaa"})),
    "BOUGHT": table(
        ROWS["BOUGHT"],
        **ends,
        quantity=("long", skewed),
        paid=lognormal(3, 1),
        ordered=between(
            "timestamp", "2024-01-01 00:00:00", "2024-12-31 23:59:59", interval="1 second"
        ),
    ),
    "REVIEWED": table(ROWS["REVIEWED"], **ends, stars=uniform(1, 5), verified=chance(0.8)),
    "IN_CATEGORY": table(PRODUCTS, src=("long", {"expr": "id"}), dst=uniform(0, CATEGORIES - 1)),
}
for name, frame in tables.items():
    frame.write.parquet(f"{output}/{name}")
print(json.dumps({"edges": sum(ROWS.values())}))
