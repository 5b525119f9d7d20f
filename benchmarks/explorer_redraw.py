"""The time from a moved control to the redrawn page, at scale 14, in headless Chromium."""

import json
import statistics
import threading

from kron_spark.analysis.pages.explorer import server
from tests.support.browser import chromium_page

MOVE = """(seed) => new Promise((done) => {
  const started = performance.now(), control = document.forms[0].elements.seed;
  new MutationObserver(() => requestAnimationFrame(() => done(performance.now() - started)))
    .observe(document.getElementById("command"), { childList: true });
  control.value = seed;
  control.dispatchEvent(new Event("input", { bubbles: true }));
})"""

with server(0) as listening, chromium_page() as page:
    threading.Thread(target=listening.serve_forever, daemon=True).start()
    page.goto(f"http://127.0.0.1:{listening.server_port}/")
    page.fill("[name=edge_factor]", "16")
    page.fill("[name=scale]", "14")
    page.get_by_text("--scale 14").wait_for()
    times = [page.evaluate(MOVE, seed) / 1000 for seed in range(1, 10)]
    listening.shutdown()
print(json.dumps({"timed_seconds": statistics.median(times)}))
