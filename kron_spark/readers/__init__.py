"""Readers for users' files: configs and edge lists."""
