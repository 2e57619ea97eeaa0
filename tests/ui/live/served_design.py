"""The design that the server of these tests shows, and its options."""

import json

from validation.reference import CASES

# Without this limit, each map would be solved on a far finer mesh than its figures need.
LIMIT = ("--max-unknowns", "6000")
MARKUP = "<img src=x onerror=\"document.body.id='run'\"><b>cell</b>"
TEXT = (CASES / "comb-4mm.yaml").read_text() + f"name: {json.dumps(MARKUP)}\n"
