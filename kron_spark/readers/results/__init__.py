"""The results of other systems, which `answers` compares with its own."""
