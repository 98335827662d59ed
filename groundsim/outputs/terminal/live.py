"""The view of a running simulation: redrawn in place on a terminal, plain lines anywhere else."""

import time
from collections import Counter, deque

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from groundsim.outputs.terminal.tables import duration
from groundsim.run.loop.simulation import Progress, SatelliteStatus
from groundsim.run.runfolder import Happening

_LINE_EVERY_S = 5.0
_RECENT = 5
_ALWAYS_SHOWN = ("late", "stranded", "fallen")  # the run does not do what the scenario asked
_STYLES = {"holding": "green", "flying": "cyan", "planning": "yellow", "stopping": "yellow"}


class LiveView:
    def __init__(self, console: Console, planes: int) -> None:
        self._console, self._single_ring = console, planes == 1
        self._live = Live(console=console, transient=True, auto_refresh=False)
        self._recent: deque[Happening] = deque(maxlen=_RECENT)
        self._stage, self._line_s = "", 0.0

    def __enter__(self) -> "LiveView":
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._live.stop()

    def say(self, text: str) -> None:
        self._console.print(Text(text), soft_wrap=True)

    def show(self, stage: str, progress: Progress) -> None:
        self._recent.extend(happening for happening in progress.happenings if happening.kind != "plan")
        for happening in progress.happenings:
            if happening.kind in _ALWAYS_SHOWN:
                self.say(f"satellite {happening.satellite}: {happening.text}")
        modes = Counter(satellite.mode for satellite in progress.satellites)
        headline = (
            f"{stage}: {duration(progress.time_s)}, cost {progress.cost:.3f}, "
            f"hole {progress.uncovered_deg:.2f} deg; "
            + ", ".join(f"{number} {mode}" for mode, number in sorted(modes.items()))
        )
        if self._console.is_terminal:
            parts = Text(headline, "bold"), self._ring(progress), self._table(progress), self._timeline()
            self._live.update(Group(*parts), refresh=True)
        elif stage != self._stage or time.monotonic() > self._line_s + _LINE_EVERY_S:
            self._stage, self._line_s = stage, time.monotonic()
            self.say(headline)

    def _ring(self, progress: Progress) -> Text:
        """The ring unrolled from 0 to 360 deg."""
        if not self._single_ring:
            return Text()
        width = self._console.width
        cells = [("-", "dim")] * width
        for satellite in progress.satellites:
            arrow = "o" if satellite.mode != "flying" else ">" if satellite.to_go_deg > 0 else "<"
            cells[int(satellite.phase_deg / 360 * width) % width] = arrow, _style(satellite)
        return Text.assemble(*cells)

    def _table(self, progress: Progress) -> Table:
        table = Table(box=None, pad_edge=False)
        for title in ("satellite", "mode", "phase deg", "to go deg", "thrust m/s2", "delta-v m/s"):
            table.add_column(title, justify="right", no_wrap=True)
        table.add_column(no_wrap=True)
        room = max(self._console.height - _RECENT - 6, 3)
        # Where they do not all fit, the ones in trouble and on the move come first.
        shown = sorted(progress.satellites, key=lambda s: (not s.reason, s.mode == "holding"))[:room]
        for s in sorted(shown):
            figures = (
                f"{s.phase_deg:.2f}",
                f"{s.to_go_deg:.2f}",
                f"{s.thrust_m_s2:.2g}",
                f"{s.delta_v_m_s:.3f}",
            )
            table.add_row(str(s.id), Text(s.mode, _style(s)), *figures, Text(s.reason))
        if len(shown) < len(progress.satellites):
            table.add_row(f"+{len(progress.satellites) - len(shown)} more")
        return table

    def _timeline(self) -> Text:
        lines = (f"{duration(h.time_s):>9}  {h.satellite or 'all'}  {h.kind}: {h.text}" for h in self._recent)
        return Text("\n".join(lines), "dim", no_wrap=True)


def _style(satellite: SatelliteStatus) -> str:
    return _STYLES.get(satellite.mode, "red")
