"""Hadoop's file systems, reached through a JVM."""
