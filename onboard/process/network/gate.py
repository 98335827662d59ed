"""Decides who may connect: an allow-list of public keys for each listening socket."""

import threading
from collections.abc import Callable, Mapping
from functools import partial

import zmq

from onboard.process.network.sockets import Context, Socket, bind, monitor, open_socket
from onboard.process.settings import Keys, from_z85
from onboard.process.signals import uninterrupted
from onboard.process.tally import Tally

LISTENER_QUEUE = 64  # messages for each connection
KEEPALIVE_S = 10
_FAILED_HANDSHAKE = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class Gate:
    """Owns a ZeroMQ context and answers its authentication requests (ZAP) in a thread of its own.

    The context is made here, not at import, because a context does not survive fork.
    """

    def __init__(self, keys: Keys, tally: Tally) -> None:
        self.context: Context = zmq.Context()
        self.context.linger = 0
        self.keys = keys
        self._tally = tally
        self._allowed: dict[bytes, dict[bytes, str]] = {}  # for each listener, the name of each key
        self._handlers: dict[Socket, Callable[[], None]] = {}
        self._thread = threading.Thread(target=self._serve, name="gate", daemon=True)
        # Bound before any listener, since without a handler ZeroMQ lets every key in.
        zap = self.context.socket(zmq.REP)
        zap.bind("inproc://zeromq.zap.01")
        self.watch(zap, partial(self._judge, zap))
        self._bell, self._ear = self.context.socket(zmq.PAIR), self.context.socket(zmq.PAIR)
        self._ear.bind("inproc://close")
        self._bell.connect("inproc://close")
        self._listeners: list[Socket] = []

    def listen(self, kind: int, address: str, names: Mapping[str, str]) -> Socket:
        """A socket open to the public keys in `names`. Each message on it bears its key's name."""
        domain = str(len(self._listeners)).encode()
        socket = open_socket(self.context, kind, self.keys)
        socket.curve_server = True
        socket.zap_domain = domain
        socket.rcvhwm = LISTENER_QUEUE
        # Not heartbeats: libzmq 4.3.5 aborts if one falls due on a broken connection whose queue is full.
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = KEEPALIVE_S
        failures = monitor(socket, _FAILED_HANDSHAKE)
        self.watch(failures, partial(self._count, failures))
        self._listeners.append(socket)
        self.admit(socket, names)
        bind(socket, address)
        return socket

    def admit(self, socket: Socket, names: Mapping[str, str]) -> None:
        """Replace a listener's keys. Connections that are open stay so, and keep their names."""
        domain = str(self._listeners.index(socket)).encode()
        self._allowed[domain] = {from_z85(key): name for key, name in names.items()}

    def watch(self, socket: Socket, handler: Callable[[], None]) -> None:
        """Before start: give `socket` to the gate's thread, which calls `handler` for each message."""
        self._handlers[socket] = handler

    def start(self) -> None:
        with uninterrupted:
            self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        """Close every socket of the context."""
        if self.alive:
            self._bell.send(b"")
            self._thread.join()
        while self._listeners:
            self._listeners.pop().disable_monitor()
        self.context.destroy()

    def _serve(self) -> None:
        poller = zmq.Poller()
        for socket in (self._ear, *self._handlers):
            poller.register(socket, zmq.POLLIN)
        while True:
            for socket, _ in poller.poll():
                if socket is self._ear:
                    return
                self._handlers[socket]()

    def _judge(self, zap: Socket) -> None:
        version, request, domain, _, _, mechanism, *credentials = zap.recv_multipart()
        name = self._allowed.get(domain, {}).get(b"".join(credentials)) if mechanism == b"CURVE" else None
        status = b"400" if name is None else b"200"
        zap.send_multipart([version, request, status, b"", (name or "").encode(), b""])

    def _count(self, failures: Socket) -> None:
        # Hanging up counts too: a client with no key often sees the mismatch first, and just leaves.
        failures.recv_multipart()
        self._tally.add("unauthenticated")
