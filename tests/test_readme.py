"""Every example in the README runs, in order, in one folder."""

import re
import sys

import pytest

from tests.support.pages import run_page
from tests.support.tables import ROOT, process

README = (ROOT / "README.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", README, re.M | re.S)


@pytest.mark.spark
@pytest.mark.slow
def test_the_commands_run(tmp_path):
    """CI runs the `make` lines, which would start these tests again from here."""
    for folder in ("jobs", "conf"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    lines = [line for block in blocks("sh") for line in block.replace("\\\n", "").splitlines()]
    for line in lines:
        if line.startswith("make "):
            assert " ".join(line.split()[:2]) in (ROOT / ".ci/run").read_text()
        elif ".venv/bin/activate" not in line:
            shell = f'kron-spark() {{ "{sys.executable}" -m kron_spark "$@"; }}; {line}'
            process("bash", "-c", shell, cwd=tmp_path, PYTHONPATH=str(ROOT))
    assert list(tmp_path.glob("out/*/manifest.json"))


def test_the_python_runs(spark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python")), {"spark": spark})
    assert list(tmp_path.glob("out/*/manifest.json"))


@pytest.mark.slow
def test_the_page_on_types_runs(tmp_path):
    run_page("types.md", tmp_path)
    assert (tmp_path / "shop-for-ladybug/load.cypher").exists()
