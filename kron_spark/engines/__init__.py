"""Spark and local threads, behind two operations: map and shuffle."""
