"""Where methods and benches come from: the templates, the user's files, and the bench of one who works by hand."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from .....acquire.errors import AcquireError, MethodError
from .....acquire.setup.bench import Bench, load_bench
from .....acquire.setup.method import Method, load_method
from .....common.tables import read_toml
from .....drivers.manual import NAME as MANUAL
from .....drivers.manual import USUAL_CAPACITY_ML
from .....simulators.scenario import Scenario, list_scenarios
from .....storage.errors import ExportError
from .....storage.exports.writing import check_output, write_file
from .draft import Draft
from .keys import Key

Loaded = TypeVar("Loaded")

# The simplest first. The rest follow by name.
_FIRST = ("strong-acid-ph", "weak-acid-ph", "carbonate-ph", "strong-acid", "weak-acid", "acid-mixture")
_FIRST += ("chloride", "chloride-mv", "iron-redox", "mixture-two-meters", "ph-stat")
# A method is a page of text; anything larger is some other file.
_LARGEST_BYTES = 100_000
# What the form asks of one who works by hand.
CAPACITY = Key(("burette_size_ml",), float, USUAL_CAPACITY_ML, "The last mark of your burette's scale.")
UNIT_PLACE = ("meter_shows",)


def scenarios() -> list[Scenario]:
    return sorted(list_scenarios(), key=lambda each: _FIRST.index(each.name) if each.name in _FIRST else len(_FIRST))


def template(scenario: Scenario) -> Draft:
    """The scenario's method, without what it knows of the simulated sample."""
    draft = Draft.of(scenario.method, scenario.name)
    draft.texts |= {("sample", "name"): "", ("analysis", "expected_ml"): ""}
    return draft


def saved_draft(path: Path) -> Draft:
    load_method(path)  # The form has no field for a misspelt key, and must not drop it unnoticed.
    return Draft.of(read_toml(path, "method", MethodError), path.name, path)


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


def take_bench(draft: Draft, used: Bench, files: Library) -> None:
    """Choose the file that describes a stored run's instruments, or else its settings for working by hand."""
    if not any(is_wired(used, role) for role in used.roles):
        capacity_ml, unit = used.settings("burette").get("capacity_ml"), used.settings("meter").get("unit")
        draft.by_hand = {CAPACITY.place: CAPACITY.text(capacity_ml), UNIT_PLACE: unit or ""}
        return
    for path, bench in files.benches().items():
        if all(bench.settings(role) == used.settings(role) for role in used.roles):
            draft.bench = path


def is_wired(bench: Bench, role: str) -> bool:
    return bench.settings(role).get("driver") not in (None, MANUAL)
