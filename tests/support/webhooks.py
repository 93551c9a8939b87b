"""Prometheus's own Alertmanager, and a webhook for it to notify."""

import json
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from tests.support.commands import get, wait_for


@contextmanager
def webhook():
    """Gives its address, and the notifications that it has had."""
    pages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            pages.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", pages
        server.shutdown()


@contextmanager
def alertmanager(executable, port, configuration, folder):
    """Gives a function that returns the alerts which it holds."""
    folder.mkdir()
    (folder / "config.yml").write_text(configuration)
    options = [f"--config.file={folder}/config.yml", f"--storage.path={folder}"]
    options += [f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address="]
    with subprocess.Popen([executable, *options]) as process:
        try:
            wait_for(lambda: get(f"http://127.0.0.1:{port}/-/ready"), "Alertmanager")
            yield lambda: get(f"http://127.0.0.1:{port}/api/v2/alerts").json()
        finally:
            process.kill()
