"""The servers' programs, installed on first use under `build/`."""

import shutil

import pytest

from tests.support.tables import ROOT, process

FOLDER = ROOT / "build/programs"


def _installed(program, installer, *words, **variables):
    if not (FOLDER / program).exists():
        if not shutil.which(installer):
            pytest.skip(f"needs {installer}")
        FOLDER.mkdir(parents=True, exist_ok=True)
        process(installer, *words, cwd=FOLDER, **variables)
    return FOLDER / program


def fake_gcs_server():
    module = "github.com/fsouza/fake-gcs-server@v1.56.1"
    return _installed("fake-gcs-server", "go", "install", module, GOBIN=str(FOLDER))


def azurite():
    words = ["install", "--no-audit", "--no-fund", "--prefix", "azurite", "azurite@3.35.0"]
    return _installed("azurite/node_modules/.bin/azurite-blob", "npm", *words)


def seaweedfs():
    words = ["create", "--yes", "--prefix", FOLDER / "seaweedfs", "--channel", "conda-forge"]
    return _installed("seaweedfs/bin/weed", "micromamba", *words, "seaweedfs=4.18")
