"""A flight core that takes the operator's changes between two steps.

Each part's state holds nothing of the configuration, so most changes only build the parts anew around it.
"""

from collections.abc import Iterator
from math import degrees, remainder, tau

from interfaces.change import Amendment, Change
from interfaces.config import FlightConfig
from interfaces.schema import SchemaError
from interfaces.step import StepInput, StepOutput
from onboard.core import FlightCore
from onboard.planning.ballot import ElectionState
from onboard.state import FlightState


class ChangingCore(FlightCore):
    def vet(self, amendment: Amendment) -> None:
        """Raise SchemaError if it could not take this now. It changes nothing."""
        change, config = amendment
        if change.slot_rad is not None and (self._pilot.climbing or not self._navigator.estimate.started):
            raise SchemaError("it has no fix yet, or is a spare still on its way", "slot")
        try:
            if config:
                FlightCore(config)
        except Exception as error:
            raise SchemaError(f"the flight core cannot start with it: {error!r}") from None

    def step(self, inputs: StepInput) -> StepOutput:
        for amendment in inputs.amendments:
            self._amend(*amendment)
        for change, _ in inputs.amendments:
            for text in _described(change):
                self._journal.note("change", text)
        return super().step(inputs)

    def _amend(self, change: Change, config: FlightConfig | None) -> None:
        before, after = self._config, config or self._config
        if self._navigator.estimate.started:
            if change.slot_rad is not None:
                self._take_slot(change.slot_rad)
            if change.admit:
                self._hear_all_again(any(member.satellite == after.satellite for member in change.admit))
            self._keep(self._course(), ordered=True)
        if change.reset_navigation:
            self._keeper.forget_thrust_scale()
        state, election = self._state, self._state.flight.election
        if change.reset_navigation or _structure(after) != _structure(before):
            state.flight = FlightState.at_start(after, self._keeper.checkpoint)  # as after a reboot
        elif after.members != before.members:  # the planner's tables grow, and lose its last solution
            state.flight.election = ElectionState(election.situation, election.voted_situation)
        if config or change.reset_navigation:
            self._assemble(after, state)

    def _take_slot(self, slot_rad: float) -> None:
        phase_rad = self._course().phase_rad
        slot_rad = phase_rad + remainder(slot_rad - phase_rad, tau)
        self._claim.make_home(slot_rad)
        self._claim.anchor(True)
        self._pilot.aim(slot_rad, self._clock.time_s + self._transfer_s)

    def _hear_all_again(self, rekeyed: bool) -> None:
        """Records that it dropped for want of a key come again only if it seems to have booted."""
        self._ring.boot(self._ring.boot_s, self._ring.boot_s)
        if rekeyed:
            self._ring.rejoin(self._clock.time_s)


def _structure(config: FlightConfig) -> tuple[object, ...]:
    """What a part's state does depend on."""
    control, planner = config.control, config.planner
    laws = control.mode, control.period_s, config.propulsion.timed, planner.method, planner.objective
    return config.frame, config.plane, laws


def _described(change: Change) -> Iterator[str]:
    for name, value in change.settings or ():
        yield f"{name} = {value}" if value is not None else f"{name} is as provisioned"
    if change.slot_rad is not None:
        yield f"its slot is {degrees(change.slot_rad) % 360:.3f} deg"
    if change.admit:
        yield f"satellite {', '.join(str(member.satellite) for member in change.admit)} is admitted"
    if change.revoke:
        yield f"the key of satellite {change.revoke} is revoked"
    plain = {
        "undo": "the parameters are as before the last were set",
        "reference": "the reference orbit is corrected",
        "reset_navigation": "navigation starts afresh",
        "new_key": "it has made its next key",
        "operator_keys": "the operator's keys have changed",
        "bus_key": "the bus's key has changed",
    }
    yield from (text for name, text in plain.items() if getattr(change, name))
