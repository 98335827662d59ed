"""Flies a fleet beside a real Yamcs server, and works its web page in headless Chromium as an operator would.

    python tools/checks/yamcs_live.py SCRATCH

It checks that telemetry changes on the page, that events and commands arrive, and that a hold sent from the
page stops a burn. It needs the yamcs and dev extras, playwright, and chromium on PATH.
Screenshots go to SCRATCH.
"""

import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import psutil
from playwright.sync_api import Page, expect, sync_playwright

from interfaces.log import Step, log_name, read_log
from interfaces.uplink import Sighting

SCENARIO, LOST, HELD, FREE, TOLD = "low-thrust-loss", 1, 2, 11, 6  # the two beside the hole burn for hours
WAIT_S = 90
FLAGS = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


def steps(run: Path, satellite: int) -> list[Step]:
    return [item for item in read_log(run / "logs" / log_name(satellite)) if isinstance(item, Step)]


def burns(step: Step) -> bool:
    return any(step.output.thrust_m_s2)


def until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + WAIT_S
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.5)


def send(page: Page, site: str, satellite: int, order: str, **arguments: str) -> None:
    page.goto(f"{site}/commanding/send/ringkeeper/sat_{satellite}/{order}?c=ringkeeper__realtime")
    for name, value in arguments.items():
        page.locator("ya-field", has_text=re.compile(rf"^\s*{name}\b")).locator("input").fill(value)
    page.get_by_role("button", name=re.compile(r"Send\s*$")).click()


def operate(page: Page, address: str, run: Path, scratch: Path) -> None:
    site = address.partition("/telemetry")[0]
    page.goto(address)
    expect(page.get_by_role("row").filter(has_text=f"sat_{HELD}/mode")).to_contain_text("flying")
    phase = page.get_by_role("row").filter(has_text=f"sat_{HELD}/phase_rad").get_by_role("cell").nth(5)
    earlier = phase.inner_text()
    expect(phase).not_to_have_text(earlier)
    print(f"Live on the page: its phase went from {float(earlier)} to {float(phase.inner_text())} rad")
    page.screenshot(path=scratch / "fleet.png")

    until(lambda: burns(steps(run, HELD)[-1]), "a burn")
    send(page, site, HELD, "hold")
    expect(page.get_by_text("SUCCESS", exact=True)).to_be_visible()
    page.screenshot(path=scratch / "hold.png")
    send(page, site, LOST, "hold")
    expect(page.get_by_text(re.compile("unreachable")).first).to_be_visible()
    page.screenshot(path=scratch / "unreachable.png")

    for value in ("900", ""):  # set a parameter, and go back to the provisioned one
        send(page, site, TOLD, "settings", name="links.grace_s", value=value)
        expect(page.get_by_text("SUCCESS", exact=True)).to_be_visible()
    news = {"satellite": LOST, "time_s": 1800.5, "gone": True}
    news |= {f"{name}_{axis}": axis - 1 for name in ("position_m", "velocity_m_s") for axis in range(3)}
    sighting = f"{site}/api/processors/ringkeeper/realtime/commands/ringkeeper/sat_{TOLD}/sighting"
    assert page.request.post(sighting, data={"args": news}).ok

    page.goto(f"{site}/events?c=ringkeeper__realtime")
    expect(
        page.get_by_role("row").filter(has_text=f"sat_{HELD}").filter(has_text="hold").first
    ).to_be_visible()
    page.screenshot(path=scratch / "events.png")


def judge(run: Path) -> None:
    held = steps(run, HELD)
    order = next(place for place, step in enumerate(held) if "hold" in step.input.orders)
    before, after = held[order - 1], held[order:]
    assert burns(before) and before.output.expires_s > after[0].time_s
    assert after[-1].time_s > after[0].time_s + 300 and not any(map(burns, after))
    assert burns(steps(run, FREE)[-1])
    told = [uplink.sighting for step in steps(run, TOLD) for uplink in step.input.uplinks]
    assert Sighting(LOST, 1800.5, (-1, 0, 1), (-1, 0, 1), True) in told
    print(
        f"Satellite {HELD} thrust at {abs(before.output.thrust_m_s2[1]):.2g} m/s^2 until the hold at "
        f"t = {after[0].time_s:.0f} s, and not in the {after[-1].time_s - after[0].time_s:.0f} s after it. "
        f"Satellite {FREE} burnt on."
    )


def main(scratch: Path) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    run = scratch / "run"
    words = ["ground", run, "--fly", SCENARIO, "--overwrite", "--port", port, "--packet-port", 0]
    command = [sys.executable, "-m", "groundsim", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ground:
        try:
            assert ground.stdout
            address = next(line.split()[1] for line in ground.stdout if line.startswith("Open "))
            family = psutil.Process(ground.pid).children(recursive=True)
            ends = [end for each in (psutil.Process(ground.pid), *family) for end in each.net_connections()]
            assert {end.laddr.ip for end in ends} == {"127.0.0.1"}
            print(f"All {len(ends)} sockets of {len(family) + 1} processes are on loopback")
            expect.set_options(timeout=WAIT_S * 1000)
            with sync_playwright() as driver:
                browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
                page = browser.new_page(viewport={"width": 1300, "height": 900})
                try:
                    operate(page, address, run, scratch)
                finally:
                    page.screenshot(path=scratch / "last.png")
            later_s = steps(run, HELD)[-1].time_s + 600
            until(lambda: steps(run, HELD)[-1].time_s > later_s, "ten more minutes")
        finally:
            ground.terminate()
    assert ground.returncode == 0 and not psutil.wait_procs(family, timeout=10)[1]
    judge(run)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
