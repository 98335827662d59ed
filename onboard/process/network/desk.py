"""Answers the operator. It runs in the gate's thread, so it answers between ticks too."""

import secrets

import zmq

from interfaces.codec import encode
from interfaces.deployment import Network
from interfaces.transport import Reply, Request, Verdict
from onboard.process.network.gate import Gate
from onboard.process.network.sockets import offer, receive
from onboard.process.node import Node

MAX_PENDING = 16


class Desk:
    """An order must quote a random challenge that is good once, so none can be replayed, ever."""

    def __init__(self, gate: Gate, network: Network, node: Node, boot: int) -> None:
        self._node = node
        self._boot = boot
        self._challenge = secrets.token_bytes(16)
        self._socket = gate.listen(zmq.ROUTER, network.operator_address, {network.operator_key: "operator"})
        gate.watch(self._socket, self._answer)

    def _answer(self) -> None:
        node = self._node
        route = self._socket.recv()
        _, request = receive(self._socket, node.tally, Request)
        if request is None:
            return
        verdict = self._decide(request)
        pending = node.pending  # read first: with none pending, the telemetry shows their effect
        telemetry = node.telemetry() if node.last else None
        events = tuple([event for event in node.events.copy() if event.number > request.after])
        signers = node.notary.signers if node.notary else 0
        status = pending, node.time_s, telemetry, node.refusal, events, signers, node.trouble[:300]
        reply = Reply(node.config.satellite, self._boot, verdict, self._challenge, *status)
        offer(self._socket, encode(reply), route)

    def _decide(self, request: Request) -> Verdict:
        if request.order is None:
            return "status"
        if not secrets.compare_digest(request.challenge, self._challenge):
            self._node.tally.add("replayed")
            return "stale"
        if len(self._node.orders) >= MAX_PENDING:
            self._node.tally.add("rate_limited")
            return "busy"
        self._challenge = secrets.token_bytes(16)
        self._node.orders.append(request.order)
        return "accepted"
