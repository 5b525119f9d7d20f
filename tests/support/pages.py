"""Running the examples of a page of the docs."""

import re
import sys

from tests.support.tables import ROOT, process


def run_page(name, folder, **variables):
    """Runs the `sh` and `python` blocks in order, in a folder that is the working one."""
    text = (ROOT / "docs" / name).read_text()
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(code, variables)
        else:
            shell = f'kron-spark() {{ "{sys.executable}" -m kron_spark "$@"; }}; {code}'
            process("bash", "-ec", shell, cwd=folder, PYTHONPATH=str(ROOT))
