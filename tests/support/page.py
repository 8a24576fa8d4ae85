"""The status page's real process, following a scripted node."""

import contextlib
import http.client
import json
import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

from edge.links.settings import PageLaunch, WebSettings
from edge.messages.codec import encode
from edge.node.control.protocol import socket_address
from tests.support.broker import PATIENCE_S, free_port, wait_until
from tests.support.messages import SITE, Speaker

PASSWORD = "apriti sèsamo"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class ScriptedNode:
    """Repeats `status` to its followers unless `hung`, and accepts every command."""

    def __init__(self, state_dir):
        self.status = Speaker().status()
        self.hung = False
        self.commands = []
        self.followers = []
        self._sending = threading.Lock()
        self._listener = socket.socket(socket.AF_UNIX)
        with socket_address(state_dir) as address:
            self._listener.bind(address)
        self._listener.listen()
        self._listener.settimeout(0.3)
        self._closed = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def say(self, *messages):
        with self._sending:
            for follower in self.followers:
                with contextlib.suppress(OSError):
                    follower.sendall(b"".join(encode(message) + b"\n" for message in messages))

    def close(self):
        self._closed = True
        self._thread.join()
        for connection in (self._listener, *self.followers):
            connection.close()

    def _serve(self):
        while not self._closed:
            with contextlib.suppress(TimeoutError):
                connection, _ = self._listener.accept()
                with connection.makefile("rb") as lines:
                    request = json.loads(lines.readline())
                if request["request"] == "follow":
                    self.followers.append(connection)
                else:
                    self.commands.append(request)
                    with connection:
                        connection.sendall(b'{"ok":true,"text":"done"}\n')
            if not self.hung:
                self.say(self.status)


class Page:
    def __init__(self, state_dir, site=SITE, **keys):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        web = WebSettings(**{"listen": str(self.port), "password": PASSWORD} | keys)
        self.launch = PageLaunch(web=web, state_dir=state_dir, site=site)
        self.node = ScriptedNode(state_dir)
        self.process = None

    def __enter__(self):
        self.process = self.spawn()
        wait_until(lambda: listens(self.port) or self.process.poll())
        assert self.process.returncode is None, self.process.stderr.read()
        wait_until(lambda: self.node.followers)
        return self

    def __exit__(self, *_):
        _, log = self.process.communicate(timeout=PATIENCE_S)
        self.node.close()
        assert not log, log.decode()

    def spawn(self):
        pipe = subprocess.PIPE
        process = subprocess.Popen([sys.executable, "-m", "edge.web"], stdin=pipe, stderr=pipe, bufsize=0)
        process.stdin.write(self.launch.to_line())
        return process

    def get(self, path, headers=None, *, method="GET", body=None, source="127.0.0.1"):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE_S, (source, 0))
        with contextlib.closing(connection):
            connection.request(method, path, body, headers or {})
            answer = connection.getresponse()
            return SimpleNamespace(status=answer.status, headers=answer.headers, body=answer.read())

    def post(self, path, headers=None, *, source="127.0.0.1", **fields):
        headers = {"Content-Type": "application/json"} | (headers or {})
        body = json.dumps({"password": PASSWORD} | fields)
        return self.get(path, headers, method="POST", body=body, source=source)
