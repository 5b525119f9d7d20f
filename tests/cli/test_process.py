"""The command as a process: with no standard error, on its first run, under Ctrl-C and a cap."""

import os
import re
import signal
import subprocess
import sys

import pytest

from tests.tables import ROOT, checksums, environment, process

GENERATE = [sys.executable, "-m", "kron_spark", "generate", "--scale", "8", "--output"]


@pytest.mark.parametrize("loss", ["closed", "broken"])
def test_a_run_finishes_without_its_standard_error(tmp_path, loss):
    reader, writer = os.pipe()
    os.close(reader)
    shell = ["sh", "-c", 'exec "$@" 2>&-', "sh"] * (loss == "closed")
    done = subprocess.run([*shell, *GENERATE, tmp_path], cwd=ROOT, stderr=writer)
    os.close(writer)
    assert (done.returncode, len(checksums(tmp_path))) == (0, 3)


def test_a_first_run_says_that_it_compiles_and_ctrl_c_gives_one_line(tmp_path):
    with subprocess.Popen(
        [*GENERATE, tmp_path / "g"],
        cwd=ROOT,
        env=environment(NUMBA_CACHE_DIR=str(tmp_path / "cache")),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert "compiling" in run.stderr.readline()
        run.send_signal(signal.SIGINT)
        assert (run.stderr.read(), run.wait()) == ("kron-spark: interrupted\n", 130)
    assert not (tmp_path / "g/manifest.json").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(("cap", "scale", "status"), [(700, 22, 1), (1200, 22, 1), (1600, 12, 0)])
def test_a_cap_on_memory_is_met_or_named_in_one_line(tmp_path, cap, scale, status):
    flags = [
        "--preset",
        "graphalytics",
        "--scale",
        scale,
        "--workers",
        2,
        "--output",
        tmp_path / "g",
    ]
    capped = f'ulimit -v {cap}000; exec "$@"'
    done = process("sh", "-c", capped, "sh", *GENERATE[:4], *flags, check=False)
    assert (done.returncode, (tmp_path / "g").exists()) == (status, not status)
    assert not status or re.fullmatch(r".* needs about [\d.]+ GB of memory.*\n", done.stderr)
