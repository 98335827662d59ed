"""The report of a shadow flight."""

from pathlib import Path
from typing import Any

import numpy as np

from groundsim.bench.shadow import verdict
from groundsim.bench.shadow.verdict import Summary
from groundsim.outputs.report import charts
from groundsim.outputs.report.charts import BLUE, GREEN, GREY, INK, RED, Trace
from groundsim.outputs.report.events import Mark
from groundsim.outputs.report.findings import Fact
from groundsim.outputs.report.frames import Clock
from groundsim.outputs.report.page import Page
from groundsim.outputs.terminal.tables import duration
from groundsim.run import runfolder
from interfaces.earth import DAY_S
from interfaces.errors import InputError

_SOURCE = "No command was flown: the track is as it was recorded."
_MM_S_A_DAY = DAY_S * 1e3
_MOST_MARKS = 60


def write_shadow_report(folder: Path) -> Path:
    shadow_page(folder).save(folder / runfolder.REPORT)
    return folder / runfolder.REPORT


def shadow_page(folder: Path) -> Page:
    summary, details = (runfolder.read_json(folder / name) for name in (runfolder.SUMMARY, runfolder.SHADOW))
    try:
        return _Report(summary, details).page
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: its {runfolder.SUMMARY} or {runfolder.SHADOW} is damaged: {error}"
        ) from None


class _Report:
    def __init__(self, summary: Summary, details: dict[str, Any]) -> None:
        self._summary, self._curves = summary, details["curves"]
        self._clock = Clock.spanning(summary["duration_s"])
        self.page = page = Page(f"Shadow flight of {summary['track']}", _SOURCE)
        page.paragraph(self._describe())
        page.paragraph(verdict.verdict(summary), "verdict" if verdict.sound(summary) else "verdict bad")
        page.cards(Fact(*fact) for fact in verdict.facts(summary))
        page.paragraph(verdict.sampling(summary))
        for note in summary["notes"]:
            page.paragraph(f"{note[0].upper()}{note[1:]}.", "caution")
        self._slot()
        self._navigation()
        self._burns()
        page.heading("Events on board")
        rows = [
            (f"{time_s / self._clock.seconds:.3f}", kind, text) for time_s, kind, text in details["events"]
        ]
        if rows:
            page.table((self._clock.unit.capitalize(), "Event", "Details"), rows, "words")
        else:
            page.paragraph("None.")

    def _describe(self) -> str:
        summary, config = self._summary, self._summary["configuration"]
        whose = (
            f"satellite {config['satellite']} of {summary['scenario']}" if summary["scenario"] else "defaults"
        )
        named = f"Object {summary['object']}" if summary["object"] else "One satellite"
        return (
            f"{named} at {config['altitude_km']:.0f} km and "
            f"{config['inclination_deg']:.1f}°, for {duration(summary['duration_s'])} from "
            f"{summary['start_utc']}. Settings, from {whose}: {config['mode']} mode, a thruster of "
            f"{config['max_accel_m_s2']:g} m/s², fixes good to {config['position_noise_m']:.3g} m and "
            f"{config['velocity_noise_m_s']:.2g} m/s."
        )

    def _line(self, key: str, name: str, colour: str, scale: float = 1.0) -> Trace:
        times_s, values = (np.array(self._curves[key][part], float) for part in ("time_s", "value"))
        return charts.line(times_s / self._clock.seconds, values * scale, name, colour)

    def _chart(self, name: str, panels: dict[str, list[Trace]]) -> dict[str, Any]:
        marks = [Mark(burn["time_s"], "") for burn in self._summary["manoeuvres"][:_MOST_MARKS]]
        figure = charts.over_time(
            panels, self._clock, self._summary["duration_s"], marks, legend=True, least=0
        )
        self.page.chart(name, figure)
        return figure

    def _slot(self) -> None:
        config, end = self._summary["configuration"], self._summary["duration_s"] / self._clock.seconds
        origin = "fitted to the start of the track" if config["slot"] == "fitted" else "the scenario's"
        self.page.heading("Slot error and delta-v")
        self.page.paragraph(
            f"The slot is {origin}, and a satellite ahead of it has a positive error. The green lines are a "
            "second flight, from the same start and through the same drag, with Ringkeeper's burns in place "
            "of the track's. Upright dotted lines mark the manoeuvres found."
        )
        edges = np.array([1, 1, np.nan, -1, -1]) * config["deadband_deg"]
        times, spent = [0.0], [0.0]
        for burn in self._summary["manoeuvres"]:
            times += [
                (burn["start_s"] + share * burn["duration_s"]) / self._clock.seconds for share in (0, 1)
            ]
            spent += [spent[-1], spent[-1] + burn["delta_v_m_s"]]
        errors = [
            self._line("slot_error_deg", "The track", BLUE),
            self._line("advice_slot_error_deg", "With Ringkeeper's burns", GREEN),
            {**charts.line([0, end, end, 0, end], edges, "Deadband", GREY, "dash"), "hoverinfo": "skip"},
        ]
        delta_v = [
            charts.line([*times, end], [*spent, spent[-1]], "The track", BLUE),
            self._line("advice_delta_v_m_s", "With Ringkeeper's burns", GREEN),
        ]
        layout = self._chart("slot", {"slot error (deg)": errors, "delta-v (m/s)": delta_v})["layout"]
        layout["yaxis2"]["range"] = [
            share * max(*delta_v[0]["y"], *delta_v[1]["y"], 0.01) for share in (-0.05, 1.1)
        ]

    def _navigation(self) -> None:
        self.page.heading("Drag and fixes")
        self.page.paragraph(
            "The onboard filter needs some orbits to settle, and takes a gentle burn of the track for drag "
            "while it lasts; the axis omits those swings. Hindsight is the loss of energy in the track, less "
            "its manoeuvres. Both include sunlight and whatever else acts along the track."
        )
        drag = [self._line("drag_m_s2", "On board", BLUE, _MM_S_A_DAY)]
        if "hindsight_drag_m_s2" in self._curves:
            drag.append(self._line("hindsight_drag_m_s2", "With hindsight", INK, _MM_S_A_DAY))
        counts = [self._line("fixes_rejected", "Fixes rejected", RED)]
        panels = {"drag (mm/s a day)": drag, "fixes rejected": counts}
        if self._summary["ticks"] > self._summary["fixes"]:
            panels["ticks without a fix"] = [self._line("ticks_without_fix", "Ticks without a fix", GREY)]
        layout = self._chart("navigation", panels)["layout"]
        settled = drag[0]["y"][len(drag[0]["y"]) // 10 :]
        usual = [0, *np.quantile(settled, [0.2, 0.8]), *(y for trace in drag[1:] for y in trace["y"])]
        margin = 0.4 * (max(usual) - min(usual)) + 1e-3
        layout["yaxis"]["range"] = [float(min(usual) - margin), float(max(usual) + margin)]
        layout["yaxis2"]["autorangeoptions"] = {"include": [0, 5]}

    def _burns(self) -> None:
        page, summary, advice = self.page, self._summary, self._summary["advice"]
        page.heading("Manoeuvres found in the track")
        page.paragraph(
            f"Each sample is compared with free flight from the one before, under {summary['field']}, the "
            "field that fits the track best. A part of a burn that is lost in the noise is given as 0."
        )
        self._table(summary["manoeuvres"], "None was found.")
        page.heading("What Ringkeeper would have burnt")
        first_s = advice["first_s"]
        first = (
            "never advised a burn" if first_s is None else f"first advised a burn after {duration(first_s)}"
        )
        page.paragraph(
            f"Along the track the flight software {first}. Advice that is not flown is given again, "
            "so these burns come from the second flight, in which they take effect."
        )
        self._table(advice["burns"], "Nothing.")

    def _table(self, burns: list[Summary], otherwise: str) -> None:
        if burns:
            self.page.table(verdict.BURN_TITLES, map(verdict.burn_row, burns))
        else:
            self.page.paragraph(otherwise)
