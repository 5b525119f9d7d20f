"""Unpacks the first release into a folder, from this clone's history, to be timed as a peer."""

import subprocess
import sys
from pathlib import Path

COMMIT = "0f93cc9"

folder = Path(sys.argv[1])
if not folder.exists():  # It stays, and with it the release's compiled kernels.
    source = subprocess.check_output(["git", "archive", COMMIT], cwd=Path(__file__).parents[2])
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], input=source, cwd=folder, check=True)
print("{}")
