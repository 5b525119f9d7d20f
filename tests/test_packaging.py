"""The package works when installed, with no checkout in sight."""

import json
import shutil
import subprocess
import sys
from http.client import HTTPConnection

import pytest

from tests.support.tables import ROOT, environment, process

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_generates_reports_and_explores(tmp_path, source):
    copy, site = tmp_path / "copy", tmp_path / "site"
    shutil.copytree(ROOT / "kron_spark", copy / "kron_spark", ignore=lambda *_: ["__pycache__"])
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        process(sys.executable, "-m", "build", "--no-isolation", "--wheel", cwd=copy)
        [requirement] = copy.glob("dist/*.whl")
    else:
        commit = "git init -q && git add . && git -c user.name=t -c user.email=t@t commit -qm t"
        process("sh", "-c", commit, cwd=copy)
        requirement = f"git+file://{copy}"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    process(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement)
    shutil.rmtree(copy)
    command, variables = site / "bin/kron-spark", {"PYTHONPATH": str(site)}
    flags = ["generate", "--preset=graph500", "--scale=5", "--output=graph", "--json"]
    done = process(command, *flags, cwd=tmp_path, **variables)
    assert json.loads(done.stdout)["edges"] == 512
    assert list(site.rglob("*.nbi")), "it was the installed copy that ran"

    process(command, "stats", "graph", "--report=report.html", cwd=tmp_path, **variables)
    assert "Degree CCDF" in (tmp_path / "report.html").read_text()
    explore = [command, "explore", "--port=0", "--json"]
    with subprocess.Popen(
        explore, cwd=tmp_path, env=environment(**variables), stdout=subprocess.PIPE
    ) as server:
        try:
            connection = HTTPConnection(json.loads(server.stdout.readline())["url"].split("/")[2])
            for path, text in {
                "/": "<canvas",
                "/explorer.js": "fetch(",
                "/graph?scale=4": "density",
            }.items():
                connection.request("GET", path)
                assert text in connection.getresponse().read().decode()
        finally:
            server.kill()
