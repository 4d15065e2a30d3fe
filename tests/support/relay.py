"""Relays TCP on loopback, as a link that can be slow, or can die without a sign."""

import queue
import socket
import threading
import time
from contextlib import suppress


class Relay:
    def __init__(self, target, round_trip=0, bits_a_second=float("inf")):
        self._port = int(target.rpartition(":")[2])
        self._delay, self._rate = round_trip / 2, bits_a_second / 8
        self._sockets, self._dead = set(), set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def silence(self):
        """Makes the connections that exist now carry nothing more. New ones still work."""
        self._dead.update(self._sockets)

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        while True:
            try:
                near, _ = self._listener.accept()
            except OSError:
                return
            try:
                far = socket.create_connection(("127.0.0.1", self._port))
            except OSError:
                near.close()
                continue
            self._sockets.update((near, far))
            for ends in ((near, far), (far, near)):
                pieces = queue.SimpleQueue()
                for work in (self._read, self._write):
                    threading.Thread(target=work, args=(*ends, pieces), daemon=True).start()

    def _read(self, source, _sink, pieces):
        """Takes in all that comes, as a deep buffer does, and works out when each piece arrives."""
        busy_until = time.monotonic() + 2 * self._delay  # TCP's own handshake
        with suppress(OSError):
            while data := source.recv(4096):
                busy_until = max(busy_until, time.monotonic()) + len(data) / self._rate
                pieces.put((busy_until + self._delay, data))
        pieces.put(None)

    def _write(self, source, sink, pieces):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while piece := pieces.get():
                time.sleep(max(piece[0] - time.monotonic(), 0))
                if source not in self._dead:
                    sink.sendall(piece[1])
            if source not in self._dead:
                sink.shutdown(socket.SHUT_RDWR)
        source.close()
