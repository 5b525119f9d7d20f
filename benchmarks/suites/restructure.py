"""The suite that times today's code beside the last commit before the code was restructured."""

from commands import at_commit, local, script, unpack
from measure import Case
from targets import Suite, time_ratio

COMMIT = "bf0fce1"
ROUNDS = 7
MAX_RATIO = 1.1  # No slower, within the noise that is left in the medians of that many rounds
COMMANDS = {
    "edges 24": local("--scale 24 --tables edges"),
    "shop 20": local("--preset shop --scale-factor 20"),
    "--help": script("help_time.py"),
}
# These fill each commit's compile cache.
WARM_UPS = [local("--scale 18 --tables edges"), local("--preset shop"), script("help_time.py")]


def restructure_suite() -> Suite:
    cases = []
    targets = []
    for name, words in COMMANDS.items():
        earlier = f"{name}, {COMMIT}"
        cases += [Case(name, words), Case(earlier, at_commit(COMMIT, words))]
        title = f"{name} over {COMMIT}: no slower, within noise"
        targets.append(time_ratio(title, name, earlier, most=MAX_RATIO))
    before = [unpack(COMMIT), *WARM_UPS, *(at_commit(COMMIT, words) for words in WARM_UPS)]
    return Suite(cases, targets, before, rounds=ROUNDS)


SUITES = {"restructure": restructure_suite()}
