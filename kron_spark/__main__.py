"""`python -m kron_spark` is the `kron-spark` command."""

from kron_spark.cli.main import main

raise SystemExit(main())
