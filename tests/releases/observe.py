"""What a user's program can see of equipoint. The recorder and the tests look through the same functions."""

import contextlib
import csv
import dataclasses
import html
import inspect
import io
import json
import re
import shlex
import signal
import socketserver
import sys
import threading
from pathlib import Path
from unittest import mock

from equipoint.ui.cli import main

PUBLIC_MODULES = ("equipoint.api", "equipoint.drivers.plugin")
# It sends queries on the computer's buses and network, so it is only looked for in the help.
NEVER_GIVEN = "--visa"


@dataclasses.dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def objects(self):
        found = [json.loads(line) for line in self.out.splitlines()]
        # Which ports there are depends on the computer.
        return [each for each in found if each.get("kind") != "serial"]


class _InterruptingOutput(io.StringIO):
    def write(self, text):
        signal.raise_signal(signal.SIGINT)
        return super().write(text)


def command(line, typed=""):
    words = shlex.split(line) if isinstance(line, str) else line
    assert NEVER_GIVEN not in words
    # `simulate` serves until Ctrl-C, which it is given as soon as it has said where.
    serves = words[:1] == ["simulate"] and "--help" not in words
    out, err = _InterruptingOutput() if serves else io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "stdin", io.StringIO(typed)),
    ):
        status = main(words)
    return Outcome(status, out.getvalue(), err.getvalue())


def done(line, typed=""):
    outcome = command(line, typed)
    assert outcome.status == 0, f"{line}: {outcome.err}"
    return outcome


def refusal(words):
    """Why the parser does not take these words, or nothing if it does. The command may still fail afterwards."""
    outcome = command(words)
    return outcome.err if outcome.status == 2 and re.search(r"See '.* --help'\.$", outcome.err) else ""


def field_types(objects):
    """The JSON types at each path, as {"end_points[].volume_ml": "float null"}."""
    found = {}

    def visit(value, path):
        found.setdefault(path, set()).add("null" if value is None else type(value).__name__)
        if isinstance(value, dict):
            for key, item in value.items():
                visit(item, f"{path}.{key}".lstrip("."))
        elif isinstance(value, list):
            for item in value:
                visit(item, f"{path}[]")

    for each in objects:
        visit(each, "")
    return {path: " ".join(sorted(types)) for path, types in found.items() if path}


def exported_results(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return [row[1:] for row in csv.reader(file) if row[:1] == ["# Result"]]


def reported_results(path):
    """The values with limits above a report's first figure. The history, further down, would hold the old ones."""
    top = re.split(r"<img|<svg", Path(path).read_text(encoding="utf-8").partition("</style>")[2])[0]
    text = html.unescape(re.sub(r"<[^>]*>", " ", top))
    number = r"[-−]?\d[\d.]*(?:e[-+]?\d+)?"
    return re.findall(rf"{number} ± {number}|{number} (?:[^\s(]+ )?\({number} to {number}\)", text)


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def fields(kind):
    """A class's public fields, with their defaults where they are keys of a file."""
    if dataclasses.is_dataclass(kind):
        return {field.name: None for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    return {name: repr(field.default) for name, field in getattr(kind, "model_fields", {}).items()}


class _Acme(socketserver.BaseRequestHandler):
    """The two instruments of acme.py, in one beaker whose end point is at 5 mL."""

    def handle(self):
        received = b""
        while data := self.request.recv(100):
            *lines, received = (received + data).split(b"\r")
            for line in lines:
                self.request.sendall(f"{self.answer(*line.decode().split())}\r\n".encode())

    def answer(self, word, argument=0):
        if word == "DOSE":
            self.server.doses_ml.append(float(argument))
        volume_ml = sum(self.server.doses_ml)
        conductivity = 1 + 0.3 * abs(volume_ml - 5) + 0.001 * (volume_ml % 3)
        return {"ID?": "ACME SIMULATED,42", "ML?": f"{volume_ml:.4f}", "MS?": f"{conductivity:.4f}"}.get(word, "OK")


@contextlib.contextmanager
def acme_installed():
    """Install the plugin in the current folder, serve its instruments on loopback, and write acme-bench.toml."""
    (info := Path("acme-1.0.dist-info")).mkdir(exist_ok=True)
    (info / "METADATA").write_text("Name: acme\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[equipoint.burettes]\nacme = acme:BURETTE\n[equipoint.meters]\nacme = acme:METER\n"
    )
    beaker, tables = [], []
    with mock.patch.object(sys, "path", [str(Path.cwd()), *sys.path]), contextlib.ExitStack() as stack:
        stack.callback(sys.modules.pop, "acme", None)
        for role in ("burette", "meter"):
            server = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Acme))
            server.doses_ml, server.daemon_threads = beaker, True
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
            stack.callback(server.shutdown)
            tables.append(f'[{role}]\ndriver = "acme"\nport = "socket://127.0.0.1:{server.server_address[1]}"\n')
        Path("acme-bench.toml").write_text("".join(tables) + "channel = 2\n")
        yield
