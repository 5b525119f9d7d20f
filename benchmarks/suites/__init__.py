"""The benchmark suites. `registry.SUITES` has them all, by name."""
