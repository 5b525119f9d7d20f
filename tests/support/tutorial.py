"""Runs docs/tutorial.md as a new user would, in a copy of the checkout, and compares its outputs.

It installs packages, so it is `make tutorial` and not a test.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.M | re.S)
COMMANDS = {"sh": "{}", "python": "python - <<'PYTHON'\n{}PYTHON\n", "text": ""}

if __name__ == "__main__":
    script = "".join(COMMANDS[language].format(code) for language, code in BLOCKS)
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "out")
        copy = shutil.copytree(ROOT, Path(folder, "clone"), ignore=ignored)
        printed = subprocess.check_output(["bash", "-ec", script], cwd=copy, text=True)
    print(printed)
    for expected in (code for language, code in BLOCKS if language == "text"):
        if expected not in printed:
            raise SystemExit(f"the tutorial did not print:\n{expected}")
