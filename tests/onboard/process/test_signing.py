import math
from contextlib import closing
from unittest.mock import patch

import msgpack
import pytest
from nacl.signing import SigningKey, VerifyKey

from groundsim.run.hosts.in_process import InProcessHost
from interfaces.codec import decode, encode
from interfaces.link import MAX_RING, LinkFrame, Loss, Record, Stray
from interfaces.mesh import Call, MeshFrame, Note
from interfaces.schema import fields, to_mapping
from interfaces.step import Counters, Received
from onboard.process import signing
from onboard.process.signing import MAX_CHECKS, Notary, public_key, signed_text
from onboard.process.tally import Tally
from tests.bench import Bench, ring

SEEDS = {satellite: bytes([satellite]) * 32 for satellite in (1, 2, 3)}
KEYS = {satellite: public_key(seed) for satellite, seed in SEEDS.items()}
RECORD = Record(1, 7, 6, 5, 4.0, 0.1, 0.2, -1.0, 1.0, 0.3, 1.0, links=(2,), lost=(Loss(4, 3, 2.0),))
NOTE = Note(1, 5, 90.0, 1.0, 1.0, 0.0, 0.5, 1.5, 0.3, 1e-3, call=Call(80.0, 1))


def frame(*statements):
    if isinstance(statements[0], Note):
        return MeshFrame(2, 3, 0.0, 9.0, statements)
    return LinkFrame(2, 3, 0.0, 1, 9.0, True, True, False, (4,), statements)


def signed(statement, seed=None):
    data = Notary(statement.satellite, seed or SEEDS[statement.satellite], KEYS).sign(
        encode(frame(statement))
    )
    back = decode(data, LinkFrame, MeshFrame)
    return (back.notes if isinstance(statement, Note) else back.records)[0]


def screened(*data, keys=KEYS):
    tally = Tally()
    passed = Notary(3, SEEDS[3], keys).screen([Received(2, one) for one in data], tally)
    return [one.data for one in passed], tally.take() or Counters()


def alterations(statement):
    """One for each field that holds a number or a flag, at any depth, whatever fields there are."""
    for index, value in enumerate(statement):
        if isinstance(value, tuple):
            others = [*alterations(value), *([] if hasattr(value, "_fields") or not value else [()])]
        elif isinstance(value, bool):
            others = [not value]
        elif isinstance(value, float):
            others = [math.nextafter(value, 9), *([] if value else [-0.0])]
        else:
            others = [value + 1] if isinstance(value, int) else []
        for other in others:
            items = (*statement[:index], other, *statement[index + 1 :])
            yield statement._make(items) if hasattr(statement, "_fields") else items


@pytest.mark.parametrize(("authors", "checked"), [(1, True), (3, False)])
def test_a_process_remembers_more_signatures_the_more_authors_it_hears(authors, checked, monkeypatch):
    monkeypatch.setattr(signing, "_proven", signing._Proven())
    records = [RECORD._replace(satellite=1 + k % authors, version=k) for k in range(3 * signing.REMEMBERED)]
    sent = [encode(frame(signed(record))) for record in records]
    with patch.object(signing, "VerifyKey", wraps=VerifyKey) as verified:
        assert screened(*sent) == (sent, Counters())
    assert verified.called == checked


@pytest.mark.parametrize("statement", [RECORD, RECORD._replace(stray=Stray(0.0, 0.0)), NOTE])
@pytest.mark.parametrize("remembered", [0, 2048])
def test_any_change_to_a_relayed_statement_drops_it_alone(statement, remembered, monkeypatch):
    monkeypatch.setattr(signing, "_proven", signing._Proven())
    monkeypatch.setattr(signing, "REMEMBERED", remembered)
    true, own = signed(statement), signed(statement._replace(satellite=2))
    assert screened(encode(frame(true, own))) == ([encode(frame(true, own))], Counters())
    false = [
        *alterations(true),
        statement,
        true._replace(signature=true.signature[:63]),
        true._replace(signature=own.signature),
        signed(statement, SEEDS[2]),
        signed(statement, b"a key of another fleet..........."[:32]),
    ]
    assert len(false) > len(fields(type(statement)))
    for one in false:
        assert screened(encode(frame(one, own))) == ([encode(frame(own))], Counters(unauthenticated=1)), one


def test_the_signature_is_plain_ed25519_over_the_documented_text():
    fields = [1, 7, 6, 5, 4.0, 0.1, 0.2, -1.0, 1.0, 0.3, 1.0, False, [2], [], [[4, 3, 2.0]]]
    VerifyKey(KEYS[1]).verify(msgpack.packb(["Record", fields]), signed(RECORD).signature)
    whole = signed(RECORD._replace(phase_rad=1))  # an integer may stand for a float
    assert whole.signature == SigningKey(SEEDS[1]).sign(signed_text(RECORD._replace(phase_rad=1.0))).signature


def test_no_other_spelling_of_a_frame_gets_a_forgery_past():
    own = signed(RECORD._replace(satellite=2))
    whole = frame(RECORD, own)
    for body in (
        to_mapping(whole),
        [*whole[:9], [to_mapping(RECORD), own]],
        [*whole[:9], [RECORD[:11], own]],
    ):
        assert screened(msgpack.packb([1, "link", body])) == ([encode(frame(own))], Counters(1))
    for junk in (b"\xc1", msgpack.packb([1, {}, 1]), msgpack.packb([1, "link", [*whole[:9], [[], [{}], 3]]])):
        assert screened(junk) == ([junk], Counters())  # for the core to count


def test_a_stranger_has_no_record_and_a_member_without_a_key_needs_no_signature():
    stranger = encode(frame(RECORD._replace(satellite=9)))
    assert screened(stranger)[1] == Counters(unauthenticated=1)
    assert screened(stranger, keys={**KEYS, 9: None}) == ([stranger], Counters())


def test_one_member_gets_only_so_many_checks_in_a_step():
    full = encode(frame(*[signed(RECORD)] * MAX_RING))
    passed, counted = screened(*[full] * 20)
    assert (len(passed), counted.rate_limited) == (MAX_CHECKS // MAX_RING, 20 - MAX_CHECKS // MAX_RING)


class Forger(InProcessHost):
    """Satellite 2 moves every record that it relays, and outbids the owner."""

    def _carry(self, source, peer, ticket, data):
        sent = decode(data, LinkFrame)
        if source == 2:
            records = [
                r
                if r.satellite == 2
                else r._replace(version=r.version + 50, intensity=0.0, revision=r.version)
                for r in sent.records
            ]
            data = encode(sent._replace(records=tuple(records)))
        super()._carry(source, peer, ticket, data)


def test_a_ring_with_a_forger_agrees_on_the_plan_of_an_honest_one():
    ends = []
    for kind in (InProcessHost, Forger):
        with closing(kind(None)) as host:
            bench = Bench(host, ring())
            bench.run(5)
            bench.intensity[4] = 0.3
            bench.run(20)
        ends.append([bench.last[satellite].telemetry for satellite in (1, 3, 4)])
    honest, attacked = ends
    assert len({told.plan for told in attacked} - {0}) == 1
    assert [told.target_rad for told in attacked] == pytest.approx([told.target_rad for told in honest])
    assert [told.counters.unauthenticated > 0 for told in honest + attacked] == [0, 0, 0, 1, 1, 0]
