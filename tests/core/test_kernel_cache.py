"""Numba's cache never fails a run, and never gives the wrong code."""

import sys
import zipfile

import pytest

from tests.support.tables import ROOT, process

MODULE = """
from kron_spark.core.jit import kernel

@kernel
def times(number):
    return {factor} * number
"""
PROGRAM = "from tiny import times; print(times(7), len(times.stats.cache_hits))"
# Writing past this limit fails as on a full disk. The index is smaller, and the code larger.
NEARLY_FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); "
COMPILED = "42 0"
LOADED = "42 1"


def run(folder, before="", path=None, **variables):
    """What the kernel gives, and whether it came from the cache."""
    variables = {"NUMBA_CACHE_DIR": ""} | variables
    variables["PYTHONPATH"] = f"{path or folder}:{ROOT}"
    done = process(sys.executable, "-B", "-c", before + PROGRAM, cwd=folder, **variables)
    assert not done.stderr
    return done.stdout.strip()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tiny.py").write_text(MODULE.format(factor=6))
    return tmp_path


def empty(content):
    return b""


def cut_short(content):
    return content[: len(content) // 2]


def with_zeros_for_machine_code(content):
    """The file still unpickles, so that only a checksum can tell."""
    start = content.index(b"\x7fELF") + 64
    return content[:start] + bytes(256) + content[start + 256 :]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", empty),
        ("nbc", cut_short),
        pytest.param(
            "nbc",
            with_zeros_for_machine_code,
            marks=pytest.mark.skipif(sys.platform != "linux", reason="looks for an ELF header"),
        ),
    ],
)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, suffix, damage):
    assert run(folder) == COMPILED
    [file] = folder.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(folder), run(folder)] == [COMPILED, LOADED]


@pytest.mark.slow
def test_a_full_disk_fails_no_run_and_revives_no_outdated_code(folder):
    (folder / "tiny.py").write_text(MODULE.format(factor=100))
    assert run(folder) == "700 0"
    [index] = folder.glob("__pycache__/*.nbi")
    [code] = folder.glob("__pycache__/*.nbc")
    old_index = index.read_bytes()
    old_code = code.read_bytes()

    (folder / "tiny.py").write_text(MODULE.format(factor=6))
    assert run(folder, NEARLY_FULL) == COMPILED
    assert index.read_bytes() != old_index
    assert code.read_bytes() == old_code
    assert run(folder) == COMPILED


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_kernel_runs_with_no_writable_folder(folder, is_zipped):
    (folder / "__pycache__").write_text("Not even root can make a folder in a file.")
    home = str(folder / "__pycache__/home")
    path = folder
    if is_zipped:
        path = folder / "tiny.zip"
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(folder / "tiny.py", "tiny.py")
        (folder / "tiny.py").unlink()
    assert run(folder, path=path, HOME=home, XDG_CACHE_HOME=home) == COMPILED
