"""`titer` and `blank`: measuring, entering and listing them."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import App

from ....common.errors import UsageError
from ....lab.laboratory import Lab
from ....lab.settings import check_positive
from .. import console
from ..console import DONE
from ..flags import (
    Db,
    EachFlags,
    Ignored,
    Inputs,
    Json,
    each_input,
    flag,
    placed,
)

if TYPE_CHECKING:
    from ....lab.operations.references import Measured
    from ....storage.database.records import ReferenceKind

Batch = Annotated[str, flag("The batch's name, as a method's titrant.batch gives it.")]
BlankName = Annotated[str, flag("Its name, as a method's blank.name gives it.")]
Which = Annotated[str | None, flag("All the records of this name. Else the current one of each name.")]
Date = Annotated[str | None, flag("When it was measured. Else the runs' date, or now.", "YYYY-MM-DD")]
Uncertainty = Annotated[float, flag("Its standard uncertainty.", "U")]

titer = App(name="titer", help="Standardise a batch of titrant, or list the titers.", **placed(5.5, "titer list"))
blank = App(name="blank", help="Store a blank, or list the blanks.", **placed(5.6, "blank list"))


@titer.command(
    name="measure",
    **placed(
        1,
        "titer measure NaOH-7 4 --sample-mass 0.2041 --molar-mass 204.22",
        "titer measure NaOH-7 curve.csv --sample-volume 10 --standard 0.1",
    ),
)
def measure_titer(
    batch: Batch,
    runs_or_files: Inputs,
    /,
    *,
    standard: Annotated[float | None, flag("The concentration of a pipetted standard.", "MOL_PER_L")] = None,
    standard_uncertainty: Annotated[float, flag("Its standard uncertainty.", "MOL_PER_L")] = 0.0,
    purity: Annotated[float, flag("Of a weighed standard. Else 100.", "PERCENT")] = 100.0,
    purity_uncertainty: Annotated[float, flag("Its standard uncertainty.", "PERCENT")] = 0.0,
    use_end_point: Annotated[int | None, flag("Of several, the one that the stoichiometry is for.", "N")] = None,
    date: Date = None,
    flags: EachFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Find a batch's titer from titrations of a standard. The sample is the standard."""
    check_positive("--standard", standard)
    check_positive("--purity", purity)
    check_positive("--use-end-point", use_end_point)
    check_positive("--standard-uncertainty", standard_uncertainty or None)
    check_positive("--purity-uncertainty", purity_uncertainty or None)
    from ....lab.operations import references

    of, at = references.Standard.of(standard, standard_uncertainty, purity, purity_uncertainty), _moment(date)
    with Lab(db) as lab:
        return _print(
            references.measure_titer(lab, batch, each_input(runs_or_files, flags), of, use_end_point, at), json
        )


@titer.command(name="set", **placed(2, "titer set NaOH-7 0.0992 --uncertainty 0.0001"))
def set_titer(
    batch: Batch,
    mol_per_l: Annotated[float, flag("The titrant's concentration.")],
    /,
    *,
    uncertainty: Uncertainty = 0.0,
    date: Date = None,
    json: Json = False,
    db: Db = None,
) -> int:
    """Enter a batch's titer by hand, as from a certificate."""
    check_positive("The titer", mol_per_l)
    return _enter("titer", batch, mol_per_l, uncertainty, date, db, json)


@titer.command(name="list", **placed(3, "titer list NaOH-7"))
def list_titers(batch: Which = None, /, *, json: Json = False, db: Db = None) -> int:
    """List the stored titers."""
    return _list("titer", batch, db, json)


@blank.command(name="measure", **placed(1, "blank measure solvent 6 7"))
def measure_blank(
    name: BlankName,
    runs_or_files: Inputs,
    /,
    *,
    date: Date = None,
    flags: EachFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Store the mean first end point of titrations without a sample."""
    from ....lab.operations import references

    at = _moment(date)
    with Lab(db) as lab:
        return _print(references.measure_blank(lab, name, each_input(runs_or_files, flags), at), json)


@blank.command(name="set", **placed(2, "blank set solvent 0.035 --uncertainty 0.005"))
def set_blank(
    name: BlankName,
    ml: Annotated[float, flag("The titrant that it took.")],
    /,
    *,
    uncertainty: Uncertainty = 0.0,
    date: Date = None,
    json: Json = False,
    db: Db = None,
) -> int:
    """Enter a blank by hand."""
    return _enter("blank", name, ml, uncertainty, date, db, json)


@blank.command(name="list", **placed(3, "blank list"))
def list_blanks(name: Which = None, /, *, json: Json = False, db: Db = None) -> int:
    """List the stored blanks."""
    return _list("blank", name, db, json)


def _print(found: "Measured", as_json: bool) -> int:
    from ....lab.views.records import reference_fields

    console.show(as_json, reference_fields(found.record), found.lines())
    return DONE


def _enter(
    kind: "ReferenceKind", name: str, value: float, uncertainty: float, date: str | None, db: Path | None, as_json: bool
) -> int:
    from ....lab.operations.references import enter_reference
    from ....lab.views.records import reference_fields, reference_title

    with Lab(db) as lab:
        record = enter_reference(lab, kind, name, value, uncertainty, _moment(date))
    console.show(as_json, reference_fields(record), [reference_title(record)])
    return DONE


def _list(kind: "ReferenceKind", name: str | None, db: Path | None, as_json: bool) -> int:
    from ....lab.operations.references import list_references
    from ....lab.views.records import reference_fields, reference_table

    with Lab(db) as lab:
        records = list_references(lab, kind, name)
    none = [f"There is no such {kind} in {lab.path}. Add one with 'equipoint {kind} measure' or 'set'."]
    console.show_all(as_json, map(reference_fields, records), reference_table(kind, records) if records else none)
    return DONE


def _moment(date: str | None) -> datetime | None:
    try:
        moment = None if date is None else datetime.fromisoformat(date).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise UsageError(f"--date {date} cannot be read. Give it as 2025-03-31.") from None
    if moment and moment > datetime.now(UTC):
        raise UsageError(f"--date {date} is in the future. Give the day of the measurement.")
    return moment


def register(app: App) -> None:
    app.command(titer)
    app.command(blank)
