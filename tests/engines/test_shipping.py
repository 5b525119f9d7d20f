"""A task finds a place for the package, and so for its compiled kernels."""

import sys

from kron_spark.engines.shipping import package_zip
from tests.support.tables import process

SENDER = """
import pathlib, sys
sys.path.insert(0, "package.zip")
from pyspark import cloudpickle
from kron_spark.core.parsers import dashed
from kron_spark.engines.shipping import shipped
pathlib.Path("task").write_bytes(cloudpickle.dumps(shipped(dashed)))
"""
RECEIVER = """
import pickle, sys, tempfile
tempfile.tempdir = "task/tmp"  # Not even root can make a folder in a file.
print(pickle.load(open("task", "rb"))("a_b"), sys.modules["kron_spark"].__file__)
"""


def test_a_task_uses_sparks_folder_if_the_temporary_one_is_unusable(tmp_path):
    (tmp_path / "package.zip").write_bytes(package_zip())
    process(sys.executable, "-c", SENDER, cwd=tmp_path)
    (tmp_path / "package.zip").unlink()
    folders = f"{tmp_path}/first,{tmp_path}/second"
    done = process(sys.executable, "-c", RECEIVER, cwd=tmp_path, SPARK_LOCAL_DIRS=folders)
    result, origin = done.stdout.split()
    assert result == "--a-b"
    assert origin.startswith(f"{tmp_path}/first/")
