"""Runs each `pip install` line of the README and the docs, and imports what the line is for.

It installs packages, so it is `make install-lines` and not a test.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# In a block of commands, or in a sentence
LINE = re.compile(r"^(?:\$ )?pip install (.+)$|`pip install ([^`]+)`", re.M)
RUN_ELSEWHERE = {"tutorial.md"}  # `make tutorial` runs all of that page.

# What must import after a line. Any line must leave the package itself working.
ALWAYS = ["kron_spark.jobs.driver"]
IMPORTS = {
    "spark": ["kron_spark.jobs.spark_writer", "pandas"],
    "analysis": ["igraph", "matplotlib.figure", "scipy.sparse", "tomlkit"],
    "delta": ["kron_spark.storage.lakes.delta", "kron_spark.readers.lakes.deletion_vectors"],
    "iceberg": ["kron_spark.storage.lakes.catalog"],
    "pyspark": ["kron_spark.jobs.spark_writer"],
    "connect": ["pyspark.sql.connect.session"],
    "sql-sqlite": ["pyiceberg.catalog.sql"],
    "graphframes-py": ["graphframes"],
    **{name: [name] for name in ("duckdb", "ladybug", "pandas")},
}


def install_lines():
    """Each line's page and arguments. The README's come first."""
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        if page.name not in RUN_ELSEWHERE:
            for in_block, in_sentence in LINE.findall(page.read_text()):
                yield page.name, shlex.split(in_block or in_sentence, comments=True)


def install(environment, arguments, clone):
    if not environment.exists():
        venv.create(environment, symlinks=True, with_pip=True)
    python = environment / "bin/python"
    quick = ["--quiet", "--disable-pip-version-check", "--no-compile"]
    subprocess.run([python, "-m", "pip", "install", *quick, *arguments], cwd=clone, check=True)
    words = re.findall(r"[\w-]+", " ".join(arguments))
    modules = [*ALWAYS, *(module for word in words for module in IMPORTS.get(word, ()))]
    # With -I, the installed package is imported, and not a checkout.
    subprocess.run([python, "-I", "-c", f"import {', '.join(modules)}"], check=True)


if __name__ == "__main__":
    lines = list(install_lines())
    if not lines or lines[0][0] != "README.md":
        sys.exit("the README has no install line")
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "out")
        clone = shutil.copytree(ROOT, Path(folder, "clone"), ignore=ignored)
        for number, (page, arguments) in enumerate(lines):
            print(f"{page}: pip install {shlex.join(arguments)}", flush=True)
            # A line that does not install the package adds to what the README's line installed.
            is_whole = any(argument.startswith(".") for argument in arguments)
            install(Path(folder, str(number if is_whole else 0)), arguments, clone)
