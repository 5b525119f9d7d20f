"""The command as a process: with no standard error, on its first run, under Ctrl-C and a cap."""

import os
import re
import signal
import subprocess
import sys

import pytest

from tests.support.tables import ROOT, checksums, environment, process

GENERATE = [sys.executable, "-m", "kron_spark", "generate", "--scale", "8", "--output"]
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")


@pytest.mark.parametrize("loss", ["closed", "broken"])
def test_a_run_finishes_without_its_standard_error(tmp_path, loss):
    reader, writer = os.pipe()
    os.close(reader)
    shell = ["sh", "-c", 'exec "$@" 2>&-', "sh"] if loss == "closed" else []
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


def capped(megabytes, *words, **options):
    shell = ["sh", "-c", f'ulimit -v {megabytes}000; exec "$@"', "sh"]
    return process(*shell, *GENERATE[:3], *words, check=False, **options)


@ON_LINUX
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
    done = capped(cap, "generate", *flags)
    assert (done.returncode, (tmp_path / "g").exists()) == (status, not status)
    if status:
        assert re.fullmatch(r".* needs about [\d.]+ GB of memory.*\n", done.stderr)


LARGE_FILES = {
    "big.toml": lambda: b"#" * 10**8,
    "many.toml": lambda: f"edge-property = {[f'p{n}:uuid' for n in range(20_000)]}".encode(),
    "line.txt": lambda: b"1 2\n" * 2000 + b"1" * 10**8,
    "factor.txt": lambda: b"1 2\n" * 10**7,
}


@ON_LINUX
@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "limit"),
    [
        ("--scale 63", "from 0 to 62"),
        ("--vertices 1e30", "out of range"),
        ("--scale 62", "2\\^62 draws"),
        ("--scale 9 --smooth 1e9", "1,024"),
        ("--stars 1e12", "out of range"),
        ("--scale 3 --edge-property s:string:1,1e12", "1,000,000"),
        ("--scale 3 --file-size 9TB", "1TB"),
        ("--scale 36 --engine spark --writer spark --edge-property s:string:99,99", "2 GB"),
        ("--config big.toml", "32 MB"),
        ("--config many.toml", "5,000"),
        ("--factors line.txt", " MB"),
        ("--factors factor.txt", "2,000,000"),
    ],
)
def test_a_limit_is_refused_under_a_cap_on_memory(tmp_path, flags, limit):
    last_word = flags.split()[-1]
    if last_word in LARGE_FILES:
        (tmp_path / last_word).write_bytes(LARGE_FILES[last_word]())
    done = capped(2000, "generate", *flags.split(), "--output=g", cwd=tmp_path)
    assert (done.returncode, (tmp_path / "g").exists()) == (2, False), done.stderr
    assert re.search(limit, done.stderr.splitlines()[-1])
