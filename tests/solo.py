"""One satellite's navigator and pilot in closed loop with the truth. With no ring, it is quick."""

from math import inf, radians

import numpy as np

from groundsim.physics.fleet import Fleet
from groundsim.physics.start import start_state
from groundsim.run.loop.commission import flight_configs
from interfaces.earth import DAY_S
from interfaces.link import Stray
from interfaces.step import NO_THRUST
from onboard.control.pilot import Pilot, PilotState
from onboard.core import warm_up
from onboard.journal import Journal, JournalState
from onboard.navigation.navigator import Navigator, NavigatorState
from onboard.ring.view import Surroundings
from onboard.sensing.fix import Fix


class Solo:
    """`limits` are told to the satellite alone, so that a test judges what it commands."""

    def __init__(self, case, limits=None, plane=None, **settings):
        warm_up()
        satellite = case.planes[0].satellites[2]
        config = flight_configs(case)[satellite.id]
        self.config = config = config._replace(
            propulsion=config.propulsion._replace(**limits or {}),
            plane=config.plane._replace(**plane or {}),
            **settings,
        )
        self.truth, self.journal = Fleet(case.world, case.seed), Journal(JournalState())
        self.truth.add(1, start_state(satellite.orbit, case.world, 0.0), satellite.spacecraft)
        self.home_rad, self.radius_m = satellite.home_rad, config.frame.radius_m
        self.navigator = Navigator(
            config, self.journal, NavigatorState.near(self.home_rad * self.radius_m, 1.0)
        )
        self.pilot = Pilot(config, self.journal, PilotState())
        self.around = Surroundings((-inf, inf), Stray(0.0, 0.0), 0, 11)
        self.now, self.thrust, self.burns, self.noticed, self.track = 0.0, NO_THRUST, [], {}, []
        self.step()
        self.pilot.settle(self.navigator.estimate)
        self.run(1800)

    def step(self):
        """One control period."""
        fix = Fix(self.now, *self.truth.fix(1))
        estimate = self.navigator.update(self.now, fix, self.thrust, inf, True)
        self.pilot.assess(estimate, None)
        self.pilot.follow_plane(estimate, self.around.shared)
        self.track.append((self.now, estimate.arc_m / self.radius_m - self.home_rad))
        firing = self.pilot.command(estimate, self.around, False) if self.now else self.pilot.fire(0.0)
        end_s = self.now + self.config.control.period_s
        while True:
            for burn in firing.burns:
                self.noticed.setdefault(burn.start_s, self.now)
            self._hold(firing.thrust_m_s2, min(firing.edge_s, end_s))
            if self.now == end_s:
                return
            self.navigator.coast(self.now, self.thrust, inf, True)
            firing = self.pilot.fire(self.now)

    def _hold(self, thrust, until_s):
        if any(thrust):
            if not (self.burns and self.burns[-1]["end_s"] == self.now):
                self.burns.append(
                    {"start_s": self.now, "thrust": thrust, "states": [], "delta_v": np.zeros(3)}
                )
            burn = self.burns[-1]
            burn["end_s"], burn["delta_v"] = (
                until_s,
                burn["delta_v"] + np.multiply(thrust, until_s - self.now),
            )
            burn["states"].append((self.now, self.truth.states[0].copy()))
        self.truth.command(1, thrust, until_s - self.now)
        self.truth.advance(until_s)
        if any(thrust):
            self.burns[-1]["states"].append((until_s, self.truth.states[0].copy()))
        self.now, self.thrust = until_s, thrust

    def run(self, seconds):
        end_s = self.now + seconds
        while self.now < end_s:
            self.step()
        return self

    def move(self, degrees):
        """Fly until it has arrived. Returns the days that it took."""
        began_s, allowed_s = self.now, self.config.control.transfer_s
        self.pilot.aim(self.home_rad + radians(degrees), began_s + allowed_s)
        while not self.pilot.course(self.navigator.estimate).arrived:
            assert self.now < began_s + 4 * allowed_s
            self.step()
        return (self.now - began_s) / DAY_S

    @property
    def delta_v(self):
        return self.truth.delta_v.item(0)

    @property
    def drag(self):
        return self.truth.drag_loss.item(0)

    @property
    def shift_deg(self):
        return np.degrees(self.track[-1][1])
