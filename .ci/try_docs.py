"""Follow the manual as a new user would: every `equipoint ...` command, page by page, each page in an empty folder.

Run it with the Python that has the wheel installed: `python .ci/try_docs.py [--show] [PAGE...]`. POSIX only.
A command is run as it is written, unless one of the tables below says otherwise.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import pkgutil
import re
import shlex
import signal
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from manual import ROOT, Example, broken_imports, broken_links, examples, hidden_commands

ONLY_PARSED = {
    r"^bench \S+$": "It is a screen",
    r"^calibrate buffers .*--bench": "Someone must move the electrode from buffer to buffer",
    r"--visa": "It would send queries on GPIB, USB and the network",
}
# What the reader types, by the command that asks. A path is a file in the page's folder.
ANSWERS: dict[str, str | Path] = {
    r"^run .*manual-bench": Path("typed-readings.txt"),
    r"^(prime|rinse) ": "y\n",
    r"^weigh ": "y\n" + "0.0000\n4.9845\n0.0000\n4.9853\n" * 5,
    r"^series .*--bench": "\nq\n",
    r"^(series|calibrate buffers) .*--demo": "\n" * 5,
}
# `bench.toml` and `method.toml` stand for the reader's own. Those of a simulated scenario take their place.
OWN_FILES = ("bench.toml", "method.toml")
SCENARIOS = {"polarography.md": "lead-dpv"}
USUAL_SCENARIO, SPEED = "strong-acid", "300"
# A command with this in its comment is interrupted after a few increments.
INTERRUPT, LINES_BEFORE_INTERRUPT = "Ctrl-C", 6
# This page starts the installed program anew each time. The others fork, which saves most of their time.
FRESH_PAGE = "README.md"
PATIENCE_S = 180

_FORK = multiprocessing.get_context("fork")


class ExampleError(Exception):
    """An example does not do what the page leads one to expect."""


class Command:
    """`equipoint WORDS`, started in the current folder."""

    def __init__(self, words: list[str], logs: Path, stdin: Path, stdout: Path | None, fresh: bool) -> None:
        own = Path(tempfile.mkdtemp(dir=logs))
        self.out, self.err = stdout or own / "out", own / "err"
        self.out.parent.mkdir(parents=True, exist_ok=True)
        self.out.touch()
        self.err.touch()
        self.process = _FORK.Process(target=self._main, args=(words, stdin, fresh))
        self.process.start()

    def _main(self, words: list[str], stdin: Path, fresh: bool) -> None:
        for number, (path, mode) in enumerate([(stdin, "rb"), (self.out, "wb"), (self.err, "wb")]):
            with path.open(mode) as file:
                os.dup2(file.fileno(), number)
        sys.stdin = os.fdopen(0, encoding="utf-8")
        # A job in a shell's background inherits SIGINT as ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.argv = [str(Path(sys.executable).with_name("equipoint")), *words]
        if fresh:
            os.execv(sys.argv[0], sys.argv)
        from equipoint.ui.cli import main

        sys.exit(main())

    @property
    def output(self) -> str:
        return "".join(path.read_text(encoding="utf-8") for path in (self.err, self.out))

    def until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            if not self.process.is_alive() or time.monotonic() > deadline:
                self.process.kill()
                raise ExampleError(f"It ended too early, or hung:\n{self.output}")
            time.sleep(0.01)

    def finish(self, status: int = 0, interrupt: bool = False) -> str:
        if interrupt and self.process.is_alive() and self.process.pid:
            os.kill(self.process.pid, signal.SIGINT)
        self.process.join(PATIENCE_S)
        self.process.kill()
        if self.process.exitcode != status or re.search(r"Traceback \(|\.py:\d+: \w*Warning", self.output):
            raise ExampleError(
                f"Exit status {self.process.exitcode}; {status} and no traceback expected:\n{self.output}"
            )
        return self.output


class Reader:
    """Works through one page, with a folder, a home and a store of its own."""

    def __init__(self, page: Path, scratch: Path) -> None:
        self.page, self.scratch = page, scratch
        self.simulator: Command | None = None
        self.ports: set[str] = set()
        for name in ("home", "work"):
            (scratch / name).mkdir()
        os.environ.update(HOME=str(scratch / "home"), EQUIPOINT_DB=str(scratch / "home" / "runs.db"))
        os.chdir(scratch / "work")

    def follow(self, example: Example) -> tuple[str, str]:
        """How the example was tried, and what it wrote."""
        words, text = example.words, " ".join(example.words)
        if example.inline and (example.has_placeholder or (words == example.name and _parser_refuses(words))):
            return "named", self._look_up(example)
        if reason := _entry(ONLY_PARSED, text):
            if refusal := _parser_refuses(words):
                raise ExampleError(refusal)
            return "parsed", f"{reason}.\n"
        if words[:1] == ["simulate"] and "--help" not in words:
            return "run", self._serve(words)
        how = "run"
        if _value(words, "--bench") in OWN_FILES:
            how, folder = "run on simulated instruments", self.scratch / "bench"
            scenario = SCENARIOS.get(self.page.name, USUAL_SCENARIO)
            self._serve(["simulate", scenario, "--output", str(folder), "--speed", SPEED, "--seed", "1"])
            words = [str(folder / word) if word in OWN_FILES else word for word in words]
        if bench := _value(words, "--bench"):
            self._refuse_real_ports(Path(bench))
        command = self._start(words, example.stdin or _entry(ANSWERS, text) or "", example.stdout)
        if INTERRUPT in example.comment:
            command.until(lambda: command.output.count("\n") >= LINES_BEFORE_INTERRUPT)
            return how, command.finish(1, interrupt=True)
        return how, command.finish()

    def end_simulation(self) -> None:
        simulator, self.simulator, self.ports = self.simulator, None, set()
        if simulator:
            simulator.finish(interrupt=True)

    def _start(self, words: list[str], stdin: str | Path = "", stdout: Path | None = None) -> Command:
        if isinstance(stdin, str):
            (typed := Path(tempfile.mkdtemp(dir=self.scratch)) / "typed").write_text(stdin, encoding="utf-8")
            stdin = typed
        return Command(words, self.scratch, stdin, stdout and stdout.expanduser(), self.page == ROOT / FRESH_PAGE)

    def _look_up(self, example: Example) -> str:
        """A command that is only named in a sentence must exist, and have the flags that it is given there."""
        known = self._start([*example.name, "--help"]).finish()
        if not known.startswith(" ".join(["Usage: equipoint", *example.name])):
            raise ExampleError("There is no such command.")
        # The general help lists commands; those flags are the hidden command's that opens the home screen.
        known += "" if example.name else self._start(["home", "--help"]).finish()
        if unknown := [word for word in example.words if word.startswith("--") and word not in known.split()]:
            raise ExampleError(f"Its help does not list {', '.join(unknown)}.")
        return ""

    def _serve(self, words: list[str]) -> str:
        self.end_simulation()
        simulator = self.simulator = self._start([*words, "--json"])
        simulator.until(lambda: simulator.out.read_text().endswith("\n"))
        self.ports = set(json.loads(simulator.out.read_text())["ports"].values())
        return simulator.output

    def _refuse_real_ports(self, bench: Path) -> None:
        tables = tomllib.loads(bench.read_text(encoding="utf-8")).values()
        if real := {table["port"] for table in tables if isinstance(table, dict) and "port" in table} - self.ports:
            raise ExampleError(f"It would open {', '.join(sorted(real))}. Write --bench bench.toml, or simulate first.")


def _entry(table: dict[str, str] | dict[str, str | Path], text: str) -> str | Path | None:
    return next((entry for pattern, entry in table.items() if re.search(pattern, text)), None)


def _value(words: list[str], flag: str) -> str | None:
    joined = (word.removeprefix(f"{flag}=") for word in words if word.startswith(f"{flag}="))
    return words[words.index(flag) + 1] if flag in words[:-1] else next(joined, None)


def _parser_refuses(words: list[str]) -> str:
    from cyclopts import CycloptsError

    from equipoint.ui.cli.app import app

    try:
        app.parse_args(words, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        return str(error)
    return ""


def try_page(page: Path) -> list[tuple[str, str, str]]:
    """For each example its place and text, how it was tried or "FAILED", and what it wrote."""
    with tempfile.TemporaryDirectory() as scratch:
        return list(_tried(Reader(page, Path(scratch))))


def _tried(reader: Reader) -> Iterator[tuple[str, str, str]]:
    name = reader.page.relative_to(ROOT)
    for example in examples(reader.page):
        started = time.monotonic()
        try:
            how, output = reader.follow(example)
        except (ExampleError, OSError) as error:
            how, output = "FAILED", str(error)
        text = shlex.join(["equipoint", *example.words])
        yield f"{name}:{example.line} ({time.monotonic() - started:.1f} s) {text}", how, output
    try:
        reader.end_simulation()
    except ExampleError as error:
        yield f"{name}: ending the simulation", "FAILED", str(error)


def _import_everything() -> None:
    """This also shows that the wheel declares all that it needs."""
    import equipoint

    for module in pkgutil.walk_packages(equipoint.__path__, "equipoint."):
        # Both of these do their work on being imported.
        if not module.name.endswith((".__main__", ".migrations.env")):
            importlib.import_module(module.name)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="Else all")
    parser.add_argument("--show", action="store_true", help="Print what each command wrote")
    options = parser.parse_args()
    manual = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
    pages = [page.resolve() for page in options.pages] or manual
    failures = [link for page in [*manual, *ROOT.glob("docs/*/*.md")] for link in broken_links(page)]
    failures += [command for page in pages for command in hidden_commands(page)]
    for name in [name for name in os.environ if name.startswith("XDG_")]:
        del os.environ[name]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    _import_everything()
    failures += [line for page in pages for line in broken_imports(page)]
    counts = dict[str, int]()
    # One more than the cores, since a page that talks to a simulator mostly waits.
    with ProcessPoolExecutor((os.cpu_count() or 1) + 1, _FORK) as pool:
        for tried in pool.map(try_page, pages):
            for title, how, output in tried:
                counts[how] = counts.get(how, 0) + 1
                print(f"{title}: {how}\n{output if options.show else ''}", end="", flush=True)
                failures += [f"{title}\n{output}"] if how == "FAILED" else []
    print(*failures, ", ".join(f"{count} {how}" for how, count in counts.items()), sep="\n\n")
    return 1 if failures or not counts else 0


if __name__ == "__main__":
    sys.exit(main())
