"""An S3 server (moto) for the tests and the chaos run, which can fail at a chosen request.

The server runs in a network namespace of its own, which has no interface up and so no route at all.
It inherits one socket, which already listens on its starter's loopback. Where no namespace can be
made, it is not started.
"""

import json
import logging
import os
import re
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.client import HTTPConnection

BUCKET = "results"
CLIENT_ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_SESSION_TOKEN": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "no_proxy": "127.0.0.1",
}
"""To be set before Arrow's S3 starts, so that it looks nowhere for keys or a region."""
_APART = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
_TRAP = "/_trap"
_REFUSAL = b"<Error><Code>AccessDenied</Code><Message>refused by the trap</Message></Error>"


def why_no_namespace():
    """None if one can be made."""
    try:
        tried = subprocess.run([*_APART, "true"], capture_output=True, text=True)
    except FileNotFoundError:
        return "there is no `unshare` command"
    return (tried.stderr.strip() or "`unshare` failed") if tried.returncode else None


class Server:
    def __init__(self, port, process_id):
        self.port, self.process_id = port, process_id
        self.query = f"scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1"

    def uri(self, name):
        return f"s3://{BUCKET}/{name}?{self.query}"

    def trap(self, skip=0, matching="", signal=None, process_id=None, lasting=False):
        """Let `skip` requests pass that match, as `METHOD /path`; then refuse one, or all.

        With `signal`, send that to the process instead, while it waits for the answer.
        """
        settings = {"skip": skip, "matching": matching, "lasting": lasting}
        self.ask("PUT", _TRAP, json.dumps(settings | {"signal": signal, "process": process_id}))

    def disarm(self):
        """Whether the trap was sprung."""
        return json.loads(self.ask("PUT", _TRAP, "null"))

    def ask(self, method, path, body=None):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body)
            answer = connection.getresponse()
            if answer.status != 200:
                raise OSError(f"{method} {path}: {answer.status} {answer.read()}")
            return answer.read()
        finally:
            connection.close()


@contextmanager
def serving():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port, descriptor = listener.getsockname()[1], listener.fileno()
        process = subprocess.Popen(
            [*_APART, sys.executable, "-P", __file__, str(descriptor)],
            stdin=subprocess.PIPE,  # it ends when this closes, however its starter ends
            pass_fds=[descriptor],
            env=os.environ | CLIENT_ENVIRONMENT,
            start_new_session=True,
        )
    with process:
        server = Server(port, process.pid)
        server.ask("PUT", f"/{BUCKET}")
        yield server


class _Trapped:
    """One request at a time, since moto's are not atomic as those of S3 are."""

    def __init__(self, application):
        self._application, self._turn = application, threading.Lock()
        self._trap, self._sprung = None, False

    def __call__(self, environ, start_response):
        from werkzeug import Request, Response

        request = Request(environ)
        with self._turn:
            if request.path == _TRAP:
                answer = Response(json.dumps(self._sprung))
                self._trap, self._sprung = json.loads(request.get_data()), False
            elif self._refuses(f"{request.method} {request.path}"):
                request.get_data()
                answer = Response(_REFUSAL, 403)
            else:
                return list(self._application(environ, start_response))
        return answer(environ, start_response)

    def _refuses(self, request):
        trap = self._trap
        if not trap or not re.search(trap["matching"], request):
            return False
        trap["skip"] -= 1
        if trap["skip"] >= 0 or (self._sprung and not trap["lasting"]):
            return False
        self._sprung = True
        if trap["signal"]:
            os.kill(trap["process"], trap["signal"])
        return not trap["signal"]


def _serve(descriptor):
    from moto.moto_server.werkzeug_app import create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
    application = _Trapped(create_backend_app("s3"))
    server = make_server("127.0.0.1", 0, application, threaded=True, fd=descriptor)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
