"""The server's side of rtl_tcp, the protocol of osmocom's rtl-sdr that most SDR programs speak.

The server sends a 12-byte greeting and then unsigned 8-bit I/Q for ever. The client sends
commands of five bytes: a code and a big-endian value. Nothing is ever answered.
"""

import select
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from ..streaming.warnings import Warn

# Clients offer gains by the tuner that is named. This is the R820T, which they all know.
_TUNER_TYPE = 5
_TUNER_GAINS_DB = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
_GREETING = struct.pack(">4sII", b"RTL0", _TUNER_TYPE, len(_TUNER_GAINS_DB))
_COMMAND = struct.Struct(">BI")
_SET_FREQUENCY, _SET_RATE, _SET_GAIN, _SET_GAIN_BY_INDEX = 0x01, 0x02, 0x04, 0x0D

_MOST_WAITING_BYTES = 8 << 20  # rides out a pause of 1.7 s at 2.4 MS/s
_PATIENCE_S = 2.0  # with a client that reads nothing, and with a flowgraph that has stopped
_POLL_S = 0.05

# ("freq", Hz), ("rate", samples a second) or ("gain", dB). It is called on the server's thread.
OnCommand = Callable[[str, float], None]


def claim_port(address: str, port: int) -> socket.socket:
    """Bound, but not yet listening."""
    listener = None
    try:
        family, *_, place = socket.getaddrinfo(address, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(place)
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        cause = getattr(error, "strerror", None) or error
        raise OSError(f"cannot listen on {address}, port {port}: {cause}") from None
    return listener


class Server:
    """Serves one client at a time, on a thread of its own. `client.send` never waits."""

    def __init__(self, address: str, port: int, on_command: OnCommand, warn: Warn) -> None:
        with claim_port(address, port) as trial:  # so that a port in use shows at once
            self._address, self.port = trial.getsockname()[:2]
        self._on_command, self._warn = on_command, warn
        self.client: Client | None = None
        self._listener: socket.socket | None = None
        self._thread: threading.Thread | None = None
        self._leaving = threading.Event()

    def start(self) -> None:
        self._end_thread()
        listener = claim_port(self._address, self.port)
        listener.listen()
        listener.setblocking(False)
        self._listener = listener
        self._begin(self._serve)

    def pause(self) -> None:
        """Frees the port. The client is kept for a moment, in case `start` follows."""
        self._stop_listening()
        if self.client:
            self._begin(self._linger)

    def finish(self) -> None:
        """Frees the port, sends what is left if the client takes it soon, and hangs up."""
        self._stop_listening()
        deadline = time.monotonic() + _PATIENCE_S
        while self.client and self.client.is_owed and time.monotonic() < deadline:
            self._attend(self.client)
        self._hang_up()

    def _begin(self, work: Callable[[], None]) -> None:
        self._leaving.clear()
        self._thread = threading.Thread(target=work, name="rtl_tcp", daemon=True)
        self._thread.start()

    def _end_thread(self) -> None:
        self._leaving.set()
        if self._thread:
            self._thread.join()
        self._thread = None

    def _stop_listening(self) -> None:
        self._end_thread()
        if self._listener:
            self._listener.close()
        self._listener = None

    def _serve(self) -> None:
        listener = self._listener
        assert listener
        while not self._leaving.is_set():
            if client := self.client:
                self._attend(client)
                if client.is_stuck and _ready(listener, select.POLLIN, 0):
                    self._warn("stuck", "hung up on a client that reads nothing, for the next one")
                    self._hang_up()
            elif _ready(listener, select.POLLIN, _POLL_S):
                try:
                    self.client = Client(listener.accept()[0], self._warn)
                except OSError:  # it left while it waited, or no descriptor is free
                    self._leaving.wait(_POLL_S)

    def _linger(self) -> None:
        if not self._leaving.wait(_PATIENCE_S):
            self._hang_up()

    def _attend(self, client: "Client") -> None:
        try:
            commands = client.exchange()
        except OSError:  # it has gone
            self._hang_up()
            return
        for code, value in commands:
            if meaning := _meaning(code, value):
                self._on_command(*meaning)

    def _hang_up(self) -> None:
        client, self.client = self.client, None
        if client:
            client.close()


class Client:
    """One connection. `send` is for the flowgraph's thread, and the rest for the server's."""

    def __init__(self, connection: socket.socket, warn: Warn) -> None:
        connection.setblocking(False)
        self._socket, self._warn = connection, warn
        self._lock = threading.Lock()
        self._waiting = deque([memoryview(_GREETING)])
        self._n_waiting, self._is_behind = len(_GREETING), False
        self._heard, self._may_speak = b"", True
        self._served_at = time.monotonic()

    @property
    def is_owed(self) -> bool:
        return bool(self._waiting)

    @property
    def is_stuck(self) -> bool:
        is_useless = self.is_owed or not self._may_speak
        return is_useless and time.monotonic() - self._served_at > _PATIENCE_S

    @property
    def wants_samples(self) -> bool:
        """Once it has fallen behind it gets nothing new until it has caught up: one long gap does
        a decoder less harm than many short ones."""
        self._is_behind = self.is_owed and (
            self._is_behind or self._n_waiting > _MOST_WAITING_BYTES
        )
        if self._is_behind:
            self._warn("slow", "the client reads too slowly, so samples are being dropped")
        return not self._is_behind

    def send(self, content: bytes) -> None:
        with self._lock:
            if not self._waiting:
                self._served_at = time.monotonic()
            self._waiting.append(memoryview(content))
            self._n_waiting += len(content)
        with suppress(OSError):  # the server's thread will meet the same fault
            self._flush()

    def exchange(self) -> list[tuple[int, int]]:
        """Waits a moment at most. Sends what it can, and returns the commands that have come."""
        events = select.POLLIN * self._may_speak | select.POLLOUT * self.is_owed
        ready = _ready(self._socket, events, _POLL_S)
        if ready & select.POLLIN:  # first, since a client may command and hang up at once
            received = self._socket.recv(4096)
            self._may_speak = bool(received)  # it may close its half, and go on reading
            heard = self._heard + received
            whole = len(heard) - len(heard) % _COMMAND.size
            self._heard = heard[whole:]
            if whole:
                return list(_COMMAND.iter_unpack(heard[:whole]))
        if ready & (select.POLLERR | select.POLLHUP):
            raise ConnectionResetError
        self._flush()
        return []

    def close(self) -> None:
        with self._lock:
            with suppress(OSError):  # unread commands would turn the close into a reset
                self._socket.recv(1 << 16)
            self._socket.close()

    def _flush(self) -> None:
        with self._lock, suppress(BlockingIOError):
            while self._waiting:
                sent = self._socket.send(self._waiting[0], getattr(socket, "MSG_NOSIGNAL", 0))
                self._n_waiting -= sent
                self._served_at = time.monotonic()
                self._waiting[0] = self._waiting[0][sent:]
                if not self._waiting[0]:
                    self._waiting.popleft()


def _ready(connection: socket.socket, events: int, timeout_s: float) -> int:
    poller = select.poll()
    poller.register(connection, events)
    return sum(happened for _, happened in poller.poll(1000 * timeout_s))


def _meaning(code: int, value: int) -> tuple[str, float] | None:
    """The rest are for a dongle's own circuits. Automatic gain would also break a null."""
    if code == _SET_FREQUENCY:
        return "freq", float(value)
    if code == _SET_RATE:
        return "rate", float(value)
    if code == _SET_GAIN:  # signed, in tenths
        return "gain", (value - (value >> 31 << 32)) / 10
    if code == _SET_GAIN_BY_INDEX and value < len(_TUNER_GAINS_DB):
        return "gain", _TUNER_GAINS_DB[value]
    return None
