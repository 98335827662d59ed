"""The report's section on spares that were called up."""

from groundsim.outputs.flown import Run
from groundsim.outputs.report.page import Page
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.spares import CallUpResult, Option
from interfaces.earth import DAY_S


def spares_section(page: Page, run: Run) -> None:
    calls = [(stage, call) for stage in run.summary.stages for call in stage.call_ups or ()]
    if not calls:
        return
    page.heading("Spares")
    page.paragraph("The climb alone is Hohmann's transfer. A spare also turns its plane into the ring's.")
    titles = (
        "Spare",
        "Replaces",
        "Climb (km)",
        "In its slot after",
        "Delta-v (m/s)",
        "Climb alone (m/s)",
        "Ratio",
    )
    page.table(titles, [_climb(call) for _, call in calls])
    page.paragraph(
        "The ring can keep the slot open, or close it and make room once the spare is there. The spare "
        "estimates both, and chooses. As flown is all that the others in its plane spent in that stage, "
        "station keeping included."
    )
    heads = ("Spare", "The ring", "Delta-v of the others (m/s)", "Days of hole")
    page.table(heads, [row for stage, call in calls for row in _choices(stage, call)])


def _climb(call: CallUpResult) -> tuple[str, ...]:
    return (
        str(call.satellite),
        str(call.replaces),
        f"{call.climb_km:.1f}",
        "never" if call.arrived_s is None else f"{(call.arrived_s - call.called_s) / DAY_S:.1f} days",
        f"{call.delta_v_m_s:.2f}",
        f"{call.climb_m_s:.2f}",
        f"{call.delta_v_m_s / call.climb_m_s:.3f}",
    )


def _choices(stage: StageResult, call: CallUpResult) -> list[tuple[str, ...]]:
    planes = {one.plane for one in stage.satellites if one.id == call.satellite}
    others = [one for one in stage.satellites if one.plane in planes and one.id != call.satellite]
    options = {
        "waits" + " (chosen)" * (call.choice == "wait"): call.wait,
        "closes and reopens" + " (chosen)" * (call.choice == "close"): call.close,
        "as flown": Option(sum(one.delta_v_m_s for one in others), call.hole_days) if planes else None,
    }
    return [
        (str(call.satellite), name, f"{option.delta_v_m_s:.2f}", f"{option.hole_days:.1f}")
        for name, option in options.items()
        if option
    ]
