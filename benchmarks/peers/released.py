"""Unpacks a released commit from this clone's history, to be timed as a peer: `COMMIT FOLDER`."""

import subprocess
import sys
from pathlib import Path

commit = sys.argv[1]
folder = Path(sys.argv[2])
if not folder.exists():  # The folder stays, and with it the commit's compiled kernels.
    source = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[2])
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], input=source, cwd=folder, check=True)
print("{}")
