"""`resume` and `simulate`, and their help. Each imports its work when it is called."""

import math
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ..completion import SCENARIO
from ..errors import UsageError
from ..flags import Db, Headless, Ignored, Json, check_positive, check_seed, flag
from ..help import epilogue

RESUME_EXAMPLES = epilogue("resume 12", "resume 12 --headless --delivered 0.25")
SIMULATE_EXAMPLES = (
    "Example, in two terminals:\n"
    "  equipoint simulate strong-acid --output sim --speed 10 --fault unplug:meter\n"
    "  equipoint run sim/method.toml --bench sim/bench.toml"
)

Faults = Annotated[list[str] | None, flag("A fault to simulate, as unplug:meter or stall@dose3. Repeatable.", "NAME")]
Wait = Annotated[float | None, flag("Headless: how long to wait for a fault to pass. Else 60.", "SECONDS")]


def resume(
    run: Annotated[int, flag("The run's number, from 'equipoint runs'.")],
    /,
    *,
    bench: Annotated[Path | None, flag("The bench file, if the ports have changed. Else as stored.", "FILE")] = None,
    delivered: Annotated[float | None, flag("What a dose in doubt put into the sample.", "ML")] = None,
    refilled: Annotated[bool, flag("The titrant has been topped up.")] = False,
    tip_over_waste: Annotated[
        bool, flag("The tip is out of the sample: initialise the pump, and dose nothing.")
    ] = False,
    accept_unsteady: Annotated[bool, flag("Take points even if the signal swings.")] = False,
    wait: Wait = None,
    headless: Headless = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Go on with an interrupted, stopped or failed run."""
    check_positive("--wait", wait)
    if delivered is not None and not 0 <= delivered < math.inf:
        raise UsageError(f"--delivered is {delivered:g}. Give a volume from 0 up.")
    from ....acquire.run.recovery import Answers
    from ..running.watching import Display
    from .resuming import resume_run

    answers = Answers(
        delivered_ml=delivered, refilled=refilled, tip_over_waste=tip_over_waste, accept_unsteady=accept_unsteady
    )
    return resume_run(run, bench, answers, wait, db, Display.chosen(headless, json))


def simulate(
    scenario: Annotated[str, flag("A name from 'equipoint demo --list', or a scenario file."), SCENARIO],
    /,
    *,
    output: Annotated[Path, flag("The folder for truth.json, method.toml and bench.toml.", "DIR")],
    burette: Annotated[str | None, flag("Else the scenario's.", "DRIVER")] = None,
    meter: Annotated[str | None, flag("Else the scenario's.", "DRIVER")] = None,
    second_meter: Annotated[str | None, flag("Else the scenario's, if it has one.", "DRIVER")] = None,
    tcp: Annotated[bool, flag("Serve on loopback TCP, as on Windows. Else on pseudo-terminals.")] = False,
    speed: Annotated[float, flag("Times real time. The method's waits are scaled to it.", "X")] = 1.0,
    seed: Annotated[int | None, flag("Fixes the sample's amount, the noise and the faults. Else random.", "N")] = None,
    fault: Faults = None,
    headless: Ignored = False,
    json: Json = False,
    db: Annotated[Path | None, Parameter(show=False)] = None,
) -> int:
    """Serve simulated instruments until interrupted."""
    check_positive("--speed", speed)
    check_seed(seed)
    from .simulating import serve_scenario

    drivers = {"burette": burette, "meter": meter, "second_meter": second_meter}
    return serve_scenario(scenario, output, drivers, tcp, speed, seed, fault or [], json)
