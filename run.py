"""Run equipoint from a checkout, after setting it up in .venv with the versions in constraints.txt.

python run.py demo              any equipoint command; see python run.py --help
python run.py test [ARGS]       the tests, in two more processes than there are cores
python run.py benchmark NAME    a module of benchmarks/
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

# Keep to syntax that Python 3.6 can parse, so that an old Python gets as far as the message in main().
OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Holds the fingerprint, or UNFINISHED while pip is at work, and then the extras that are installed.
STAMP = VENV / "equipoint-installed.txt"
UNFINISHED = "unfinished"


def fingerprint() -> str:  # A SyntaxError here means Python 2. Run this with Python 3.11 or later.
    """Changes with the pins, the dependencies and the checkout's place, which the venv's scripts refer to."""
    digest = hashlib.sha256(os.fsencode(ROOT))
    for name in ("constraints.txt", "pyproject.toml"):
        digest.update((ROOT / name).read_bytes())
    return digest.hexdigest()


def venv_works() -> bool:
    check = f"import sys, pip; sys.exit(sys.version_info < {OLDEST_PYTHON} or sys.prefix == sys.base_prefix)"
    try:
        return subprocess.call([str(PYTHON), "-c", check], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def step(command: "list[str]", remedy: str) -> None:
    # Standard output is kept for the program's own results, which may be JSON.
    if subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr) != 0:
        sys.exit(remedy)


def set_up(extra: "str | None" = None) -> None:
    stamp = STAMP.read_text().split() if STAMP.exists() and PYTHON.exists() else []
    extras = set(stamp[1:]) | ({extra} if extra else set())
    if stamp[:1] == [fingerprint()] and extras == set(stamp[1:]):
        return
    print("Setting up .venv; this takes a minute or two, once.", file=sys.stderr, flush=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not venv_works():
        shutil.rmtree(VENV, ignore_errors=True)
        step(
            [sys.executable, "-m", "venv", str(VENV)],
            "Could not make .venv. Check that this folder is writable; on Debian or Ubuntu, install python3-venv.",
        )
    elif stamp[:1] == [UNFINISHED]:
        # pip may have been cut short in the middle of a package that it now takes as installed.
        pip.append("--ignore-installed")
    STAMP.write_text("\n".join([UNFINISHED, *sorted(extras)]))
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    step(
        [*pip, "--constraint", "constraints.txt", "--editable", project],
        "Could not install the packages (pip's message is above). Check the connection to PyPI and run this again.",
    )
    STAMP.write_text("\n".join([fingerprint(), *sorted(extras)]))


def hand_over(*arguments: str) -> None:
    """Become the venv's Python, so that signals reach the program that must stop the burette."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows has no true exec. Its console sends Ctrl-C to the child too, which must be left time to act on it.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main(arguments: "list[str]") -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            "equipoint needs Python {}.{} or later, and this is {}.{}. ".format(*OLDEST_PYTHON, *sys.version_info[:2])
            + "Install a newer one from python.org and run this with it."
        )
    if arguments[:1] == ["test"]:
        set_up("test")
        os.chdir(ROOT)
        # The matrices are tiny: threads within a process would only fight the other processes.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # The tests start many processes, each of which would compile the source anew.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        hand_over("-m", "pytest", "-n", "auto", "--dist", "worksteal", *arguments[1:])
    elif arguments[:1] == ["benchmark"]:
        names = sorted(p.stem for p in (ROOT / "benchmarks").glob("[!_]*.py") if b"__main__" in p.read_bytes())
        if len(arguments) < 2 or arguments[1] not in names:
            print(f"Name a benchmark: {', '.join(names)}.", file=sys.stderr)
            sys.exit(2)
        set_up("benchmark")
        os.chdir(ROOT)
        hand_over("-m", f"benchmarks.{arguments[1]}", *arguments[2:])
    else:
        set_up()
        # -P keeps a file such as numpy.py in the user's folder from being imported.
        hand_over("-P", "-m", "equipoint.ui.cli", *arguments)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("The set-up was interrupted. Run the same command again to finish it.")
