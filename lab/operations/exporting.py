"""A stored run as CSV, XLSX or JSON: what its tables hold."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ...acquire.curves.curve import Curve
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.provenance import Provenance
from ...acquire.curves.record import DamagedRecordError
from ...acquire.curves.runs import stored_curve, stored_provenance
from ...analysis.figures import Row
from ...analysis.results import Analysis
from ...common import program_version
from ...common.errors import EquipointError
from ...storage.database.store import Store
from ...storage.exports.archive import archive_bytes
from ...storage.exports.sheets import Cell, Grid, Sheets, csv_bytes, xlsx_bytes
from ...storage.exports.writing import check_output, write_file
from ...storage.readers.instruments.own import EXCLUDED, POINT, SCAN, USE
from ..laboratory import Lab
from ..results.result import Result
from ..views import wording
from ..views.rows import statements
from .stored import stored_result

ENDINGS = (".csv", ".xlsx", ".json")
_RESULT_HEADINGS = ("Quantity", "Value", "Lower limit", "Upper limit", "Unit", "Method")


def export_run(lab: Lab, run: int, path: Path, *, force: bool = False) -> None:
    store = lab.store()
    ending = check_output(path, ENDINGS, force, [store.path])
    result, problem = None, ""
    try:
        result = stored_result(lab, run)
    except DamagedRecordError as error:
        problem = str(error)
    except EquipointError:  # Points that cannot be fitted can still be taken elsewhere.
        problem = "The points could not be fitted."
    if ending == ".json":
        content = archive_bytes(store, run, result and result.as_dict())
    elif ending == ".csv":
        content = csv_bytes(_sheets(store, run, result, problem))
    else:
        content = xlsx_bytes(replace(_sheets(store, run, result, problem), more=_raw_tables(store, run)))
    write_file(path, content, force)


def _sheets(store: Store, run: int, result: Result | None, problem: str) -> Sheets:
    """`problem` says why there is no result."""
    record, about, curve = store.run(run), stored_provenance(store, run), stored_curve(store, run)
    fit = result.fit if result else None
    if fit:  # A run that is still going may have gained a point since.
        curve = curve.first(len(fit.analysis.roles))
    facts = [
        *([["SIMULATED", "No real sample was measured."]] if record.simulated else []),
        ["Run", run],
        ["Sample", record.sample],
        ["Source", record.source],
        ["Technique", record.technique],
        ["Started", record.started_at],
        ["Status", record.status, record.reason],
        ["Program", f"equipoint {program_version()}"],
        ["Confidence", curve.options.confidence],
        *(["Result", text] for text in (statements(fit, about) if fit else ())),
        *(["Note", note.text] for note in store.notes(run)),
        *(["Warning", warning] for warning in (result.warnings if result else [problem])),
    ]
    settings = {"sample": record.sample, "simulated": record.simulated, "timed": about.timed}
    if scans := store.scans(run):
        assert curve.method and curve.method.scan
        settings |= {"pulse_v": scans[0][0].sweep["pulse_v"], "waves": curve.method.scan.mode == "sampled-dc"}
        points = _scans(store, run, curve)
    else:
        options = asdict(fit.options if fit else curve.options) | {"excluded": []}
        settings |= {"technique": record.technique, "options": options}
        points = _points(curve, about, fit)
    results = [_RESULT_HEADINGS, *_results(fit, about)] if fit else []
    return Sheets(about=facts, settings=settings, points=points, results=results)


def _heading(name: str, unit: str) -> str:
    return unit if unit == "pH" else f"{name} ({unit})" if unit else name


def _points(curve: Curve, about: Provenance, fit: CurveFit | None) -> Grid:
    unit, count = about.signal_unit, len(curve.points)
    roles = ["excluded" if index in curve.options.excluded else "branch" for index in range(count)]
    uses = wording.ROLE_NAMES | {"branch": "used", "excluded": EXCLUDED}
    columns: list[tuple[str, Sequence[Cell]]] = [
        (POINT, range(1, count + 1)),
        (_heading(about.x_name, about.x_unit), curve.volumes_ml.tolist()),
        (_heading(about.signal_name, unit), curve.signals.tolist()),
        (USE, [uses[role] for role in (fit.analysis.roles if fit else roles)]),  # pyright: ignore[reportArgumentType]
    ]
    more: list[tuple[str, Sequence[Cell]]] = []
    if fit:
        analysis = fit.analysis
        if fit.options.initial_volume_ml and analysis.kind == "branches":
            more.append((f"Corrected for dilution ({unit})", analysis.signals.tolist()))
        more += [(f"Fitted ({unit})", analysis.fitted.tolist()), (f"Residual ({unit})", analysis.residuals.tolist())]
    if curve.second and (other := about.second):
        more.append((f"Second meter {_heading(other.signal_name, other.signal_unit)}", curve.second.signals.tolist()))
    names = {"time_s": "Time (s)", "waited_s": "Waited (s)", "temperature_c": "Temperature (°C)"}
    names |= {"potential_mv": "Electrode (mV)", "accepted_by": "Accepted by"}
    more += [(heading, [getattr(point, name) for point in curve.points]) for name, heading in names.items()]
    # NaN differs from itself.
    columns += [
        (name.removesuffix(" ()"), cells) for name, cells in more if any(c is not None and c == c for c in cells)
    ]
    columns += [("Data", ["simulated"] * count)] if about.simulated else []
    return [[name for name, _ in columns], *zip(*(cells for _, cells in columns), strict=True)]


def _scans(store: Store, run: int, curve: Curve) -> Grid:
    """A point's scan is the last one made for it: any before that broke off."""
    last = {scan.position: (scan, samples) for scan, samples in store.scans(run) if scan.position < len(curve.points)}
    mark = ["simulated"] if store.run(run).simulated else []
    headings = [SCAN, "Potential (V)", "Current (A)", "Flag", "Added (mL)", USE, *(["Data"] if mark else [])]
    rows = [
        [position + 1, one.potential_v, one.current_a, one.flag, scan.volume_ml, use, *mark]
        for position, (scan, samples) in last.items()
        for use in [EXCLUDED if position in curve.options.excluded else "used"]
        for one in samples
    ]
    return [headings, *rows]


def _results(fit: CurveFit, about: Provenance) -> Iterator[Sequence[Cell]]:
    for amount in fit.amounts:
        yield from ((amount.name, one.value, *one.limits, one.unit, "") for one in amount.results)
    yield from _volumes(fit.analysis, about.x_unit)
    yield from ((q.label, q.value, q.lower, q.upper, q.unit, "") for q in fit.analysis.quantities)
    if fit.findings:
        yield from map(_finding, fit.findings.rows)
    if fit.second:
        yield from ((f"Second meter: {name}", *rest) for name, *rest in _results(fit.second, about))


def _volumes(analysis: Analysis, unit: str) -> Iterator[Sequence[Cell]]:
    for number, end in enumerate(analysis.end_points, 1):
        for kind in wording.kinds([end]):
            volume, limits = wording.of_kind(end, kind)
            method = f"{kind} ({end.method})" if kind == wording.RECOMMENDED else kind
            yield f"End point {number}", volume, *limits, unit, method
    for number, one in enumerate(analysis.differences, 1):
        yield f"From {number} to {number + 1}", one.volume_ml, one.lower_ml, one.upper_ml, unit, ""


def _finding(row: Row) -> Sequence[Cell]:
    value = row.value
    cells = (value, None, None) if isinstance(value, str | int | float) else (value.value, value.lower, value.upper)
    return row.label, *cells, row.unit, row.note


def _raw_tables(store: Store, run: int) -> dict[str, Grid]:
    """Under the names that the store gives them."""
    record = store.run(run)
    tables: dict[str, Sequence[Any]] = {
        "Readings": store.readings(run, None),
        "Doses": store.doses(run),
        "Typed entries": store.entries(run),
        "Instruments": store.instruments(run),
    }
    grids: dict[str, Grid] = {
        name: [list(vars(rows[0])), *([_cell(value) for value in vars(row).values()] for row in rows)]
        for name, rows in tables.items()
        if rows
    }
    method = stored_curve(store, run).method
    tables_used = method.as_dict() if method and record.bench else method.recipe_tables() if method else {}
    return grids | {"Method": [("Key", "Value"), *_flat(tables_used), *_flat({"bench": record.bench})]}


def _cell(value: Any) -> Cell:
    return str(value) if isinstance(value, dict | list) else value


def _flat(tables: Any, prefix: str = "") -> Iterator[Sequence[Cell]]:
    for key, value in tables.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, _cell(value))]
