"""Serves public/index.html with a greeting and a count of visits."""

import html
import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from string import Template

PAGE = Path(__file__).parent / "public" / "index.html"
STATE = Path(os.environ.get("XDG_STATE_HOME", Path.home() / ".local" / "state"))


def count_visit(counter):
    visits = int(counter.read_text()) + 1 if counter.exists() else 1
    counter.parent.mkdir(parents=True, exist_ok=True)
    counter.write_text(str(visits))
    return visits


def render(greeting, visits):
    return Template(PAGE.read_text()).safe_substitute(greeting=html.escape(greeting), visits=visits)


class Site(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path != "/":
            return self.send_error(404)
        page = render(os.environ.get("GREETING", "Hello"), count_visit(STATE / "example-visits"))
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(page.encode())


if __name__ == "__main__":
    try:
        HTTPServer(("127.0.0.1", int(os.environ.get("PORT", 8000))), Site).serve_forever()
    except KeyboardInterrupt:
        pass
