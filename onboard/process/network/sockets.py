"""Opens ZeroMQ sockets, each encrypted, bounded and unable to hang at exit."""

import itertools
from typing import TypeAlias, TypeVar

import zmq

from interfaces.codec import MAX_MESSAGE_BYTES, DecodeError, decode
from interfaces.errors import InputError
from onboard.process.settings import Keys
from onboard.process.tally import Tally

Socket: TypeAlias = "zmq.Socket[bytes]"
Context: TypeAlias = "zmq.Context[Socket]"
T = TypeVar("T")

# Between MAX_MESSAGE_BYTES and this a message is read and counted; beyond it ZeroMQ cuts the connection.
CUT_BYTES = 4 * MAX_MESSAGE_BYTES
IDLE_MS = 250  # the longest that a satellite blocks, so that it notices a signal
HEARTBEAT_MS = 2000
SILENCE_MS = 10_000
QUEUE = 1024  # messages for each connection

# Plain integers, as arithmetic on pyzmq's enumerations costs a microsecond each time.
NOBLOCK, SNDMORE, EVENTS, POLLIN = int(zmq.NOBLOCK), int(zmq.SNDMORE), int(zmq.EVENTS), int(zmq.POLLIN)

_monitors = itertools.count()


def open_socket(context: Context, kind: int, keys: Keys) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = CUT_BYTES
    socket.rcvhwm = socket.sndhwm = QUEUE
    socket.curve_publickey = keys.public.encode()
    socket.curve_secretkey = keys.secret.encode()
    return socket


def bind(socket: Socket, address: str) -> None:
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        raise InputError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}") from None


def connect(socket: Socket, address: str, server_key: str) -> Socket:
    """Only the holder of `server_key` can complete the handshake. Heartbeats notice its loss of power."""
    socket.curve_serverkey = server_key.encode()
    socket.heartbeat_ivl = HEARTBEAT_MS
    socket.heartbeat_timeout = socket.connect_timeout = SILENCE_MS
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        raise InputError(f"cannot connect to {address}: {zmq.strerror(error.errno or 0)}") from None
    return socket


def monitor(socket: Socket, events: int) -> Socket:
    """A socket that receives these events of `socket`. It must be read, or ZeroMQ's thread stalls."""
    return socket.get_monitor_socket(events, f"inproc://monitor-{next(_monitors)}")


def readable(socket: Socket) -> bool:
    events = socket.get(EVENTS)
    return isinstance(events, int) and int(events) & POLLIN != 0


def offer(socket: Socket, data: bytes, route: bytes | None = None) -> bool:
    """Send without ever waiting. False if the queue is full or there is no connection."""
    try:
        if route is not None:
            socket.send(route, NOBLOCK | SNDMORE)
        socket.send(data, NOBLOCK)
    except zmq.Again:
        return False
    return True


def receive(socket: Socket, tally: Tally, *expected: type[T]) -> tuple[str, T | None]:
    """The name that the next message's key stands for, and the message, or None if it is refused."""
    frame = socket.recv(copy=False)
    name = str(frame.get("User-Id"))
    if frame.more:
        while socket.recv(copy=False).more:
            pass
        tally.add("malformed")
        return name, None
    return name, admit(frame.bytes, tally, *expected)


def admit(data: bytes, tally: Tally, *expected: type[T]) -> T | None:
    try:
        return decode(data, *expected)
    except DecodeError:
        tally.add("oversized" if len(data) > MAX_MESSAGE_BYTES else "malformed")
        return None
