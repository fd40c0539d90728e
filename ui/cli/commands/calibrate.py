"""`calibrate`: electrodes and error models."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import App

from ....common.errors import UsageError
from ....lab.laboratory import Lab
from ....lab.settings import check_seed
from .. import console
from ..console import DONE, FAILED
from ..flags import (
    Db,
    Headless,
    Ignored,
    Json,
    epilogue,
    flag,
)

if TYPE_CHECKING:
    from ....storage.database.records import CalibrationRecord

Electrode = Annotated[str | None, flag("Its name, as a method's calibration.electrode gives it.", "NAME")]
Temperature = Annotated[float | None, flag("In °C. Else the meter's.", "DEGREES")]
Run = Annotated[int, flag("A stored run's number.")]

calibrate = App(
    name="calibrate",
    help="Calibrate an electrode, or list the calibrations.",
    help_epilogue=epilogue("calibrate buffers --demo"),
    sort_key=2.5,
)


@calibrate.command(
    sort_key=1,
    help_epilogue=epilogue("calibrate buffers 7 4.01 10.01 --bench bench.toml", "calibrate buffers --demo"),
)
def buffers(
    ph: Annotated[list[float] | None, flag("The pH on each bottle, in order. Else they are recognised.")] = None,
    /,
    *,
    bench: Annotated[Path | None, flag("The bench file. Its burette may be switched off.", "FILE")] = None,
    demo: Annotated[bool, flag("Calibrate a simulated electrode instead.")] = False,
    electrode: Electrode = None,
    set_: Annotated[
        Literal["technical", "nist", "exact"], flag("Whose temperature table applies; with exact, none.", "NAME")
    ] = "technical",
    temperature: Temperature = None,
    scenario: Annotated[str | None, flag("With --demo: whose electrode. Else strong-acid-ph.", "NAME")] = None,
    seed: Annotated[int, flag("With --demo: fixes the noise.", "N")] = 0,
    headless: Headless = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Calibrate a pH electrode in 2 to 5 buffers, step by step."""
    if demo == (bench is not None):
        raise UsageError("A calibration needs one electrode. Give either --bench FILE or --demo.")
    check_seed(seed)
    from ....lab.operations.calibration import buffer_plan, buffer_session, demo_buffer_session
    from ..buffers import follow_buffers
    from ..watching import Display

    plan = buffer_plan(ph or [], electrode or "", None if set_ == "exact" else set_, temperature, demo)
    display = Display.chosen(headless, json)
    with (
        Lab(db) as lab,
        (
            buffer_session(lab, plan, bench)
            if bench
            else demo_buffer_session(lab, plan, scenario, seed, watched=display.screen)
        ) as session,
    ):
        return _print(follow_buffers(session, display), json)


@calibrate.command(sort_key=2, help_epilogue=epilogue('calibrate strong-acid 3 --electrode "Glass 2"'))
def strong_acid(
    run: Run,
    /,
    *,
    electrode: Electrode = None,
    acid_titrant: Annotated[bool, flag("The acid was in the burette.")] = False,
    temperature: Temperature = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Find E0 and the slope from a stored titration of a strong acid."""
    from ....lab.operations.calibration import by_strong_acid

    with Lab(db) as lab:
        return _print(by_strong_acid(lab, run, electrode, acid_titrant, temperature), json)


@calibrate.command(sort_key=3, help_epilogue=epilogue("calibrate additions 4 --charge -1 --electrode Fluoride"))
def additions(
    run: Run,
    /,
    *,
    charge: Annotated[int, flag("Of the ion, with its sign.", "Z")],
    electrode: Electrode = None,
    to_sample: Annotated[bool, flag("The standard went into a sample: find its concentration.")] = False,
    temperature: Temperature = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Calibrate an ion-selective electrode from a stored run that added a standard."""
    from ....lab.operations.calibration import by_additions, known_additions
    from ....lab.views.records import known_addition_lines

    with Lab(db) as lab:
        if not to_sample:
            return _print(by_additions(lab, run, charge, electrode, temperature), json)
        found = known_additions(lab, run, charge, temperature)
    console.show(json, found, known_addition_lines(found))
    return DONE if found["passed"] else FAILED


@calibrate.command(sort_key=4, help_epilogue=epilogue("calibrate error-model 6 7 8 --name HCl"))
def error_model(
    runs: Annotated[list[int], flag("Replicate runs, at the same equal steps.")],
    /,
    *,
    name: Annotated[str, flag("By which methods and 'likelihood' ask for it.", "NAME")],
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Estimate the errors in volume and signal from replicate runs."""
    from ....lab.operations.calibration import estimate_error_model
    from ....lab.views.records import error_model_fields, error_model_line

    with Lab(db) as lab:
        record = estimate_error_model(lab, runs, name)
    console.show(json, error_model_fields(record), [error_model_line(record)])
    return DONE


@calibrate.command(name="list", sort_key=5, help_epilogue=epilogue("calibrate list"))
def list_(*, electrode: Electrode = None, headless: Ignored = False, json: Json = False, db: Db = None) -> int:
    """List the stored calibrations and error models."""
    from ....lab.operations.calibration import list_calibrations
    from ....lab.views import records

    with Lab(db) as lab:
        found, models = list_calibrations(lab, electrode)
    none = ["No calibration is stored. Make one with 'equipoint calibrate buffers'."]
    console.show_all(
        json,
        [*map(records.calibration_fields, found), *map(records.error_model_fields, models)],
        [*(records.calibration_table(found) if found else none), *map(records.error_model_line, models)],
    )
    return DONE


def _print(record: "CalibrationRecord", as_json: bool) -> int:
    from ....lab.views.records import calibration_fields, calibration_lines

    console.show(as_json, calibration_fields(record), calibration_lines(record))
    return DONE if record.passed else FAILED


def register(app: App) -> None:
    app.command(calibrate)
