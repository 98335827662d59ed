import io

import msgpack
import pytest

from interfaces.log import KINDS, Step, compact
from interfaces.records import scan, seal
from interfaces.step import NO_THRUST, Burn, Counters, Sensors, Stamp, StepInput, StepOutput, Telemetry

SENSORS = Sensors(60.0, (7e6, 0.0, 0.0), (0.0, 7.5e3, 0.0), 0.3, 10.0, None)
TOLD = Telemetry("holding", "", 0.1, 0.0, 0.1, 1.0, True, False, 7, 11, Counters(), drag_m_s2=1e-8)
QUIET = Step(3, StepInput(SENSORS), StepOutput(NO_THRUST, 135.0, 120.0, 120.0, (), TOLD, ()))
BUSY = Step(
    4,
    StepInput(SENSORS._replace(stamp=Stamp(1e9, "gps", "earth-fixed")), reconnected=True),
    QUIET.output._replace(
        thrust_m_s2=(-0.0, 1e-3, 0.0),
        burns=(Burn(1.0, 2.0, (0.0, 1e-3, 0.0)),),
        telemetry=TOLD._replace(
            counters=Counters(fix_jumps=2), clock_offset_s=18.0, stamp_offset_s=-1.0, awaits_approval=True
        ),
    ),
)


@pytest.mark.parametrize("step", [QUIET, BUSY])
def test_a_compact_step_reads_back_with_every_value_and_type(step):
    (back,) = scan(io.BytesIO(seal("step", compact(*step))), KINDS)
    assert repr(back) == repr(step)


def test_a_quiet_step_has_all_fields_of_the_first_release_in_no_more_bytes():
    told = (*TOLD[:10], TOLD.counters[:11])
    as_first_released = 3, (SENSORS[:6], *QUIET.input[1:5]), (*QUIET.output[:5], told, ())
    assert len(msgpack.packb(compact(*QUIET))) <= len(msgpack.packb(as_first_released))
    number, given, decided = compact(*QUIET)
    assert (number, given, (*decided[:5], decided[5][:11], *decided[6:])) == as_first_released
