import json
from contextlib import closing

import pytest

from groundsim.cli import main
from groundsim.run.hosts.in_process import InProcessHost
from interfaces import __version__
from interfaces.codec import decode, encode
from interfaces.link import LinkFrame
from interfaces.log import KINDS, Head, Step, read_log
from interfaces.records import seal
from tests.bench import Bench, eventful, ring

NAMES = {kind: name for name, kind in KINDS.items()}
LIBRARIES = "python 3.12.1, glibc 2.1, numpy 1.26.4, osqp 1.0.4, numba 0.60.0"


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Satellite 3 takes 20 steps, reboots at 220 s, and takes 18 more."""
    folder = tmp_path_factory.mktemp("run")
    with closing(InProcessHost(folder)) as host:
        eventful(Bench(host, ring()))
    return list(read_log(folder / "logs/sat-3.rklog"))


@pytest.fixture
def replay(records, tmp_path, capsys):
    def call(head, step, *words):
        changed = [head(r) if isinstance(r, Head) else step(r) if isinstance(r, Step) else r for r in records]
        path = tmp_path / "sat-3.rklog"
        path.write_bytes(b"".join(seal(NAMES[type(record)], record) for record in changed))
        return main(["replay", str(path), *words]), capsys.readouterr().out

    return call


def made(**facts):
    return lambda head: head._replace(platform=head.platform._replace(**facts))


def same(record):
    return record


def pushed(step):
    """More thrust from 50 to 80 s, and another mode at 70 s."""
    output = step.output
    if 50 <= step.time_s <= 80:
        radial, *rest = output.thrust_m_s2
        output = output._replace(thrust_m_s2=(radial + (0.5 if step.time_s == 60 else 0.1), *rest))
    if step.time_s == 70:
        output = output._replace(telemetry=output.telemetry._replace(mode="safe"))
    return step._replace(output=output)


def test_differences_are_summed_up_by_kind(replay):
    status, text = replay(same, pushed)
    lines = [line.strip() for line in text.splitlines()]
    assert (status, lines[0]) == (1, "sat-3.rklog: 38 steps, 4 differ, 2 boots")
    assert lines[1].startswith("first at t = 50 s in thrust_m_s2[0]: logged ")
    assert lines[2] == "thrust: 4 steps, from t = 50 to 80 s"
    assert lines[3].startswith("mode: 1 step, at t = 70 s; first telemetry.mode: 'safe' became ")
    assert lines[4:] == [
        "largest change of thrust: 0.5 m/s^2, at t = 60 s",
        "38 steps in 1 log: 1 differ, 0 damaged",
    ]


@pytest.mark.parametrize(
    ("facts", "said", "unsaid"),
    [
        ({"software": "1.0.0"}, ["Ringkeeper 1.0.0 wrote", "decides otherwise", "@e3e1a78"], ["rounding"]),
        ({"software": "7.0"}, [f"this is {__version__}", "source of Ringkeeper 7.0", "install . "], ["git+"]),
        (
            {"machine": "riscv"},
            ["same version", "another processor"],
            ["otherwise", "pip", "other libraries"],
        ),
        (
            {"libraries": LIBRARIES},
            ["same version", "python3.12 -m venv", "numpy==1.26.4 osqp==1.0.4 numba==0.60.0"],
            ["otherwise", "processor"],
        ),
        ({"software": "1.0.0", "machine": "riscv"}, ["may decide", "also comes from another processor"], []),
        ({"software": "1; ls\x1b", "libraries": "numpy 1;ls"}, ["ringkeeper-logged/"], ["\x1b", "numpy=="]),
    ],
)
def test_a_release_is_told_apart_from_a_machine_and_its_libraries(replay, facts, said, unsaid):
    status, text = replay(made(**facts), pushed)
    assert status == 1
    assert [words for words in said + unsaid if words in text] == said
    status, text = replay(made(**facts), same)
    assert (status, "bit-exact" in text, "differ" in text) == (0, True, False)


def test_only_the_release_whose_steps_differ_is_blamed(replay):
    status, text = replay(lambda head: made(software="1.0.0")(head) if head.checkpoint else head, pushed)
    assert (status, "Made on:     1.0.0" in text, "wrote steps" in text) == (1, True, False)


def test_a_changed_setting_is_not_blamed_on_the_release(replay):
    text = replay(made(software="1.0.0"), same, "--set", "control.gain=2")[1]
    assert ("mix the effect of --set" in text, "decides otherwise" in text) == (True, False)


def test_fields_that_the_writer_did_not_have_are_no_differences(replay):
    def shorter(head):
        schema = json.loads(head.schema)
        for record, count in (("Telemetry", 11), ("Counters", 11), ("LinkFrame", 6)):
            del schema[record]["fields"][count:]
        return made(software="1.0.0")(head)._replace(schema=json.dumps(schema))

    def altered(step):
        told, frames = step.output.telemetry, step.output.frames
        told = told._replace(drag_m_s2=1.0, counters=told.counters._replace(fix_jumps=9))
        frames = [f._replace(data=encode(decode(f.data, LinkFrame)._replace(acks=(99,)))) for f in frames]
        return step._replace(output=step.output._replace(telemetry=told, frames=tuple(frames)))

    status, text = replay(shorter, altered)
    assert (status, "38 steps, bit-exact" in text) == (0, True)
    assert "4 differ" in replay(shorter, lambda step: pushed(altered(step)))[1]
    for schema in ("", "[]", '{"Telemetry": 3}', '{"Telemetry": {}}'):
        text = replay(lambda head, schema=schema: head._replace(schema=schema), altered)[1]
        assert all(f"    {kind}: " in text for kind in ("link frames", "counters", "estimates"))
