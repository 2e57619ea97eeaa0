"""Requests to the live server without a browser."""

import http.client
import json
from urllib.parse import urlsplit


def ask(address, route, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    content = None if body is None else json.dumps(body)
    connection.request("POST" if content else "GET", route, content, {"Content-Type": "application/json", **headers})
    connection.sock.settimeout(60)
    response = connection.getresponse()
    response.will_close = True
    connection.sock.close()
    return response


def stages(response):
    with response:
        return [message for message in map(json.loads, response) if message["stage"] != "progress"]
