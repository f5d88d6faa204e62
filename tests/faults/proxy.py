"""An HTTP proxy on loopback that fails, or does something else first, when a test says so."""

import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

# What `fault` returns to have the connection closed with no answer.
HANG_UP = "hang up"


class Proxy(ThreadingHTTPServer):
    """`fault(method, path)` returns None to pass a request on, HANG_UP, or an S3 error's (status, code, message)."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target = target.removeprefix("http://")
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.fault = lambda method, path: None
        self.written = []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault(self.command, self.path)
        if fault == HANG_UP:
            self.close_connection = True
            return
        if fault:
            status, code, message = fault
            content = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode()
            headers = [("Content-Length", len(content))]
        else:
            upstream = http.client.HTTPConnection(self.server.target)
            upstream.request(self.command, self.path, body, {k: v for k, v in self.headers.items() if k != "Expect"})
            response = upstream.getresponse()
            status, headers, content = response.status, response.getheaders(), response.read()
            upstream.close()
            if self.command == "PUT" and status == 200:
                self.server.written.append(self.path)
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_GET = do_PUT = do_HEAD = do_POST = do_DELETE = relay
