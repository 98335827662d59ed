"""Answers the operator. It runs in the gate's thread, so it answers between ticks too."""

import secrets

import zmq

from interfaces.change import Change
from interfaces.codec import encode
from interfaces.schema import SchemaError
from interfaces.transport import Reply, Request, Verdict
from onboard.process.network.gate import Gate
from onboard.process.network.sockets import offer, receive
from onboard.process.node import Node
from onboard.process.storage.ledger import Ledger

MAX_PENDING = 16


class Desk:
    """Whatever is to act on the satellite must quote a random challenge that is good once."""

    def __init__(self, gate: Gate, ledger: Ledger, node: Node, boot: int) -> None:
        self._gate, self._ledger, self._node, self._boot = gate, ledger, node, boot
        self._challenge = secrets.token_bytes(16)
        self._socket = gate.listen(zmq.ROUTER, ledger.deployment.network.operator_address, self._operators())
        gate.watch(self._socket, self._answer)

    def _operators(self) -> dict[str, str]:
        network = self._ledger.deployment.network
        return {key: key for key in (network.operator_key, network.next_operator_key) if key}

    def _pending(self) -> int:
        return len(self._ledger.queue) + self._node.pending  # a change passes from the first to the second

    def _answer(self) -> None:
        node, ledger = self._node, self._ledger
        route = self._socket.recv()
        key, request = receive(self._socket, node.tally, Request)
        if request is None:
            return
        if key not in self._operators():  # it connected before its key was replaced
            node.tally.add("unauthenticated")
            return
        try:
            verdict, objection = self._decide(request), ""
        except SchemaError as error:
            verdict, objection = "refused", str(error)
        except OSError as error:
            verdict, objection = "refused", f"it cannot be stored: {error}"
        reply = Reply(
            node.config.satellite,
            self._boot,
            verdict,
            self._challenge,
            self._pending(),  # read first: with none pending, the telemetry shows their effect
            node.time_s,
            node.telemetry() if node.last else None,
            node.refusal,
            tuple([event for event in node.events.copy() if event.number > request.after]),
            node.notary.signers if node.notary else 0,
            "; ".join(filter(None, (ledger.trouble, node.trouble)))[:300],
            objection[:300],
            node.itinerary() if request.itinerary else None,
            ledger.inventory() if request.inventory else None,
        )
        offer(self._socket, encode(reply), route)

    def _decide(self, request: Request) -> Verdict:
        if not request.acts:
            return "status"
        if not secrets.compare_digest(request.challenge, self._challenge):
            self._node.tally.add("replayed")
            return "stale"
        slot = request.change and request.change.slot_rad is not None  # it needs the fix that others may undo
        if self._pending() >= (1 if slot else MAX_PENDING):
            self._node.tally.add("rate_limited")
            return "busy"
        self._challenge = secrets.token_bytes(16)
        if request.change:
            self._change(request.change, request.trial)
        if request.trial:
            return "sound"
        if request.uplink:
            self._node.uplinks.append(request.uplink)
        if request.order:
            self._node.orders.append(request.order)
        return "accepted"

    def _change(self, change: Change, trial: bool) -> None:
        entry = self._ledger.vet(change, self._node.time_s)
        self._node.vet(entry.amendment)
        if not trial:
            self._ledger.enter(entry)
            self._gate.admit(self._socket, self._operators())
