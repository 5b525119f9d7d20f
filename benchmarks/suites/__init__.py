"""What is measured, by the suites' names."""

from suites import generating, models, reading

SUITES = generating.SUITES | models.SUITES | reading.SUITES
