"""The HTML report and the interactive explorer."""
