"""A shadow flight's summary in words, for the terminal and the report."""

from typing import Any

from groundsim.inputs.tracks.tidy import counted
from groundsim.outputs.terminal.tables import duration
from interfaces.earth import DAY_S

MOST_REJECTED = 1e-3
BURN_TITLES = ("Middle (UTC)", "Lasts", "Delta-v (m/s)", "Radial", "Transverse", "Normal")

Summary = dict[str, Any]


def sound(summary: Summary) -> bool:
    """Each manoeuvre may cost a fix before the filter follows it."""
    allowed = MOST_REJECTED * summary["fixes"] + len(summary["manoeuvres"])
    return bool(summary["fixes_rejected"] <= allowed and not summary["safe_s"])


def verdict(summary: Summary) -> str:
    safe = (
        f"spent {duration(summary['safe_s'])} in safe mode" if summary["safe_s"] else "was never in safe mode"
    )
    found = counted(len(summary["manoeuvres"]), "manoeuvre") if summary["manoeuvres"] else "no manoeuvre"
    rejected = f"{summary['fixes_rejected']} of {summary['fixes']} fixes"
    return f"The flight software rejected {rejected} and {safe}. The track shows {found}."


def sampling(summary: Summary) -> str:
    used = f"{summary['fixes']} of its {summary['samples']} samples"
    return f"A tick came every {summary['period_s']:g} s, and {used} served as fixes."


def facts(summary: Summary) -> list[tuple[str, str, str]]:
    """Title, value and detail."""
    advice, limit, hindsight = (
        summary["advice"],
        summary["detection_limit_m_s"],
        summary["hindsight_drag_m_s2"],
    )
    spent = sum(burn["delta_v_m_s"] for burn in summary["manoeuvres"])
    error = summary["slot_error_deg"]
    return [
        ("Slot error", f"{_degrees(error['end'])} at the end", f"{_degrees(error['worst'])} at worst"),
        (
            "Estimated drag",
            "unknown" if hindsight is None else _per_day(summary["drag_m_s2"]),
            "the track is too short to tell"
            if hindsight is None
            else f"{_per_day(hindsight)} with hindsight",
        ),
        (
            "Manoeuvres in the track",
            f"{len(summary['manoeuvres'])}, of {spent:.3f} m/s" if spent else "none",
            "too few samples to look" if limit is None else f"a short burn of {limit:.3f} m/s would show",
        ),
        (
            "Ringkeeper would have burnt",
            f"{advice['delta_v_m_s']:.3f} m/s in {counted(len(advice['burns']), 'burn')}"
            if advice["burns"]
            else "nothing",
            f"with a slot error of {_degrees(advice['slot_error_deg']['worst'])} at worst",
        ),
    ]


def burn_row(burn: Summary) -> tuple[str, ...]:
    parts = (
        f"{burn[key]:+.3f}" if burn[key] else "0" for key in ("radial_m_s", "transverse_m_s", "normal_m_s")
    )
    lasts = duration(burn["duration_s"]) if burn["duration_s"] else "brief"
    return burn["time_utc"], lasts, f"{burn['delta_v_m_s']:.3f}", *parts


def _degrees(angle: float | None) -> str:
    return "unknown" if angle is None else f"{angle:+.4f} deg"


def _per_day(accel_m_s2: float) -> str:
    return f"{accel_m_s2 * DAY_S * 1e3:.2f} mm/s a day"
