"""The whole state of the flight core: one record for each part, which that part alone reads and writes.

Snapshots store these records by position. So a field may be renamed freely, or appended with a default; any
other change needs a new snapshot format and a migration.
"""

from dataclasses import dataclass, field
from math import inf, pi

from interfaces.config import FlightConfig
from interfaces.step import NO_THRUST, Burn, Checkpoint, Mode, Vector
from onboard.claim import ClaimState
from onboard.control.burns.climb import ClimbState
from onboard.control.fitness import FitnessState
from onboard.control.pilot import PilotState
from onboard.control.plane import PlaneState
from onboard.debris.sentry import SentryState
from onboard.journal import JournalState
from onboard.keeper import KeeperState
from onboard.mesh.mesh import MeshState
from onboard.navigation.navigator import NavigatorState
from onboard.planning.ballot import ElectionState
from onboard.reservation import ReservationState
from onboard.ring.ring import RingState
from onboard.ring.table import TableState
from onboard.sensing.clock import Timekeeping


@dataclass(slots=True)
class LoopState:
    """The core's own."""

    mode: Mode = "safe"
    thrust_m_s2: Vector = NO_THRUST
    expires_s: float = 0.0
    control_s: float = -inf
    wake_s: float = -inf
    error: str = ""
    edge_s: float = inf  # when a timed burn next starts or ends
    burns: tuple[Burn, ...] = ()


@dataclass(slots=True)
class FlightState:
    """What a restart builds afresh."""

    navigator: NavigatorState
    ring: RingState
    claim: ClaimState
    election: ElectionState
    pilot: PilotState
    loop: LoopState = field(default_factory=LoopState)
    reservation: ReservationState = field(default_factory=ReservationState)
    mesh: MeshState = field(default_factory=MeshState)
    sentry: SentryState = field(default_factory=SentryState)

    @classmethod
    def at_start(cls, config: FlightConfig, saved: Checkpoint | None) -> "FlightState":
        """From the configuration, and from the checkpoint as far as it goes."""
        held, anchored = (saved.held, saved.anchored) if saved else (False, config.anchored)
        table = TableState.at_start(config, saved.records if saved else ())
        own = table.records[config.satellite]
        adrift = own.track is not None and own.track.motion == "adrift"
        pilot, reservation = PilotState(FitnessState(held, adrift=adrift)), ReservationState()
        if saved and saved.records:
            pilot.plane = PlaneState(adopted_rad=saved.node_rad)
            if saved.climbing:
                pilot.climb, reservation.choice = ClimbState(saved.arrival_s), saved.choice
            navigator = NavigatorState.near(own.phase_rad * config.frame.radius_m, saved.thrust_scale)
            was_immobile = own.lower_rad == own.upper_rad and not anchored
            claim = ClaimState(
                saved.home_rad,
                anchored,
                saved.budget_rad,
                saved.time_s,
                anchored,
                saved.target_rad,
                was_immobile,
            )
            election = ElectionState(saved.situation, saved.situation)
        else:
            phase_rad = pi if config.satellite in config.spares else own.phase_rad
            if config.call_up:
                phase_rad, pilot.climb = config.call_up.slot_rad, ClimbState()
            navigator = NavigatorState.near(phase_rad * config.frame.radius_m, 1.0)
            claim = ClaimState(own.phase_rad, anchored, config.planner.travel_budget_rad)
            election = ElectionState()
        mesh = MeshState(resumed=bool(saved and saved.records))
        stored_s = {record.satellite: saved.time_s for record in saved.records} if saved else {}
        ring = RingState(table, stored_s=stored_s)
        sentry = SentryState.resumed(saved.conjunctions, saved.flown) if saved else SentryState()
        return cls(navigator, ring, claim, election, pilot, LoopState(), reservation, mesh, sentry)


@dataclass(slots=True)
class CoreState:
    journal: JournalState
    clock: Timekeeping
    keeper: KeeperState
    flight: FlightState

    @classmethod
    def at_boot(cls, config: FlightConfig, saved: Checkpoint | None) -> "CoreState":
        saved = saved if saved and saved.satellite == config.satellite else None
        flight = FlightState.at_start(config, saved)
        return cls(JournalState(), Timekeeping.at_boot(saved), KeeperState(saved, saved), flight)
