"""Where methods, benches and examples come from: the installed ones, and the user's own files."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from ... import examples as examples_package
from ...acquire.errors import AcquireError
from ...acquire.setup.bench import Bench, load_bench
from ...acquire.setup.method import Method, load_method
from ...drivers.manual import NAME as MANUAL
from ...simulators.scenario import DEFAULT_SCENARIO, Scenario, list_scenarios, load_scenario
from ...storage.errors import ExportError
from ...storage.exports.writing import check_output, write_file
from ..laboratory import OperationError

Loaded = TypeVar("Loaded")

# The simplest first. The rest follow by name.
_FIRST = ("strong-acid-ph", "weak-acid-ph", "carbonate-ph", "strong-acid", "weak-acid", "acid-mixture")
_FIRST += ("chloride", "chloride-mv", "iron-redox", "mixture-two-meters", "ph-stat")
# A method is a page of text; anything larger is some other file.
_LARGEST_BYTES = 100_000


def scenarios(*, simplest_first: bool = True) -> list[Scenario]:
    first = _FIRST if simplest_first else ()
    return sorted(list_scenarios(), key=lambda each: first.index(each.name) if each.name in first else len(first))


class Library:
    """The files in `methods` and `benches` beside the store, and those in the current folder."""

    def __init__(self, store: Path) -> None:
        self.methods_folder, self.benches_folder = store.parent / "methods", store.parent / "benches"

    def methods(self) -> dict[Path, Method]:
        return dict(_found(self.methods_folder, load_method))

    def benches(self) -> dict[Path, Bench]:
        return dict(_found(self.benches_folder, load_bench))

    def free_path(self, folder: Path, stem: str) -> Path:
        with suppress(OSError):  # Saving will say what is wrong.
            folder.mkdir(exist_ok=True)
        paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}.toml" for number in range(1, 1000))
        return next((path for path in paths if not path.exists()), folder / f"{stem}.toml")


def _found(folder: Path, load: Callable[[Path], Loaded]) -> Iterator[tuple[Path, Loaded]]:
    seen: set[Path] = set()
    for path in (*sorted(folder.glob("*.toml")), *sorted(Path().glob("*.toml"))):
        with suppress(AcquireError, OSError):
            if path.is_file() and path.stat().st_size < _LARGEST_BYTES and path.resolve() not in seen:
                seen.add(path.resolve())
                yield path, load(path)


def save_method(tables: Mapping[str, Any], path: Path, force: bool) -> None:
    check_output(path, (".toml",), force)
    try:
        content = tomli_w.dumps({"format": 1, **tables}).encode()
    except UnicodeError as error:
        raise ExportError("A name holds a character that cannot be written. Type it again.") from error
    write_file(path, content, force)


def by_hand(method: Method | None, capacity_ml: float | None, unit: str | None) -> dict[str, dict[str, Any]]:
    """The tables of a bench with a glass burette, and as many meters as the method reads."""
    burette = {"driver": MANUAL} | ({} if capacity_ml is None else {"capacity_ml": capacity_ml})
    tables = {"burette": burette, "meter": {"driver": MANUAL} | ({"unit": unit} if unit else {})}
    return tables | ({"second_meter": {"driver": MANUAL}} if method and method.second_meter else {})


def is_wired(bench: Bench, role: str) -> bool:
    return bench.settings(role).get("driver") not in (None, MANUAL)


def examples(folder: Path | None = None) -> list[Path]:
    """The installed example files; or, given a folder, their copies in it."""
    installed = Path(str(files(examples_package)))
    paths = sorted(path for path in installed.iterdir() if path.suffix in (".csv", ".md", ".toml", ".txt"))
    if folder is None:
        return paths
    _write({folder / path.name: path.read_bytes() for path in paths})
    return [folder / path.name for path in paths]


def copy_scenario(name: str | None, path: Path) -> None:
    _write({path: load_scenario(name or DEFAULT_SCENARIO).text.encode()})


def _write(contents: Mapping[Path, bytes]) -> None:
    """All the files or none, and never over one that the user may have changed."""
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise OperationError(f"{path} exists already, with other contents. Move it, or choose another place.")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise OperationError(f"Cannot write {error.filename}: {error.strerror}. Choose another place.") from error
