"""What is measured, by the suites' names."""

from suites import generating, many_types, models, reading

SUITES = generating.SUITES | models.SUITES | many_types.SUITES | reading.SUITES
