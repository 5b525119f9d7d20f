"""Every suite, by its name."""

from suites import generating, many_types, models, reading, restructure

SUITES = generating.SUITES | models.SUITES | many_types.SUITES | reading.SUITES | restructure.SUITES
