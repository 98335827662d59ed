"""Opens the report in headless Chromium, behind a probe that drives it and prints what it saw."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.groundsim.flights import HOLE_DEG

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom"
)

# The page's policy allows no request at all, so any attempt at one shows as a violation.
LISTEN = """<script>
const faults = [];
addEventListener("error", (event) => faults.push(event.message));
addEventListener("unhandledrejection", (event) => faults.push(`${event.reason}`));
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
console.error = console.warn = alert = (...words) => faults.push(words.join(" "));
</script>"""
DRIVE = """<script>
const find = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
async function look(control, value, event) {
  if (control) Object.assign(find(control), { value }).dispatchEvent(new Event(event));
  await new Promise((resolve) => setTimeout(resolve, 100));
  const labels = all("#ring .textpoint").map((label) => Number(label.textContent));
  return { reading: find("#reading").textContent, ids: labels.filter(Number.isFinite) };
}
(async () => {
  const views = [await look(), await look("#time", 0, "input"), await look("#time", 8, "input")];
  views.push(await look("#time", 1e9, "input"), await look("#plane", 1, "change"));
  const names = [find("h1").textContent, find("#map .textpoint").textContent];
  const charts = all(".js-plotly-plot").filter((chart) => chart.querySelector(".js-line, image, .bars"));
  const requests = performance.getEntriesByType("resource").map((entry) => entry.name);
  const seen = { views, names, faults, requests, charts: charts.map((chart) => chart.id) };
  document.body.innerHTML = "<pre></pre>";
  find("pre").textContent = JSON.stringify(seen);
})();
</script>"""


@pytest.mark.skipif(not BROWSER, reason="needs chromium on PATH")
def test_the_page_works_offline(healed, markup, tmp_path):
    text = (healed / "report.html").read_text()
    assert "default-src 'none'" in text[:300]
    page = tmp_path / "probe.html"
    page.write_text(text.replace("<body>", f"<body>{LISTEN}", 1).removesuffix("</body></html>\n") + DRIVE)
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [BROWSER, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body><pre>(.*?)</pre>", dom)[1]))

    assert (seen["faults"], seen["requests"], seen["names"]) == ([], [], [markup, markup])
    assert seen["charts"] == [
        "cost",
        "ring",
        "demand",
        "satellites",
        "burns",
        "eccentricity",
        "planes",
        "earth",
        "latitudes",
        "map",
    ]
    opening, start, midway, end, other_plane = (
        (float(re.search(r"hole (.*)°", view["reading"])[1]), view["ids"]) for view in seen["views"]
    )
    assert opening == (round(HOLE_DEG, 2), [7, 9, 10, 11, 12])
    assert start == (0, [7, 8, 9, 10, 11, 12])
    assert 10 < midway[0] < 35
    assert (end, other_plane) == ((0, [7, 9, 10, 11, 12]), (0, [1, 2, 3, 4, 5, 6]))
