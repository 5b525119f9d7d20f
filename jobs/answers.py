"""`spark-submit jobs/answers.py FLAGS` is `kron-spark answers FLAGS`, on Spark."""

import sys
from pathlib import Path

if (Path(__file__).resolve().parent.parent / "kron_spark").is_dir():  # A checkout needs no install.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from kron_spark.cli.main import main

sys.argv.insert(1, "answers")
sys.exit(main())
