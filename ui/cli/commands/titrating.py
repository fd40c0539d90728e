"""Making runs: `demo`, `run`, `series` and `resume`; and `simulate`, which serves instruments for them."""

import math
import time
from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from ....common.errors import EquipointError, UsageError
from ....lab.laboratory import Lab
from ....lab.settings import check_positive, check_seed
from .. import console
from ..console import DONE
from ..flags import (
    SCENARIO,
    Db,
    Headless,
    Ignored,
    Json,
    Speed,
    TargetPrecision,
    Transcript,
    flag,
    placed,
)

Faults = Annotated[list[str] | None, flag("A fault to simulate, as unplug:meter or stall@dose3. Repeatable.", "NAME")]
Wait = Annotated[float | None, flag("Headless: how long to wait for a fault to pass. Else 60.", "SECONDS")]
_SIMULATE_EXAMPLES = (
    "Example, in two terminals:\n"
    "  equipoint simulate strong-acid --output sim --speed 10 --fault unplug:meter\n"
    "  equipoint run sim/method.toml --bench sim/bench.toml"
)
_POLL_S = 0.1


def demo(
    scenario: Annotated[
        str | None, flag("A name from --list, or a scenario file. Else acid-mixture."), SCENARIO
    ] = None,
    /,
    *,
    list_: Annotated[bool, flag("List the scenarios.")] = False,
    copy: Annotated[Path | None, flag("Write the scenario to a file that you can change.", "FILE")] = None,
    seed: Annotated[int | None, flag("Fixes the sample's amount and the noise. Else random.", "N")] = None,
    speed: Speed = None,
    target_precision: TargetPrecision = None,
    fault: Faults = None,
    headless: Headless = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Titrate on simulated instruments."""
    check_positive("--speed", speed)
    check_positive("--target-precision", target_precision)
    check_seed(seed)
    if list_ or copy:
        from ....lab.operations import library
        from ....lab.views.wording import table

        if copy and not list_:
            library.copy_scenario(scenario, copy)
            console.progress(f"Wrote {copy}. Change it, then run: equipoint demo {copy}")
        else:
            found = [(each.name, each.description) for each in library.scenarios(simplest_first=False)]
            console.show_all(json, ({"name": name, "description": text} for name, text in found), table(found))
        return DONE
    from ....lab.operations.titrate import demo_run
    from ..watching import Display, follow

    display = Display.chosen(headless, json)
    with (
        Lab(db) as lab,
        demo_run(
            lab,
            scenario,
            seed=seed,
            speed=speed,
            target_precision_ml=target_precision,
            watched=display.screen,
            faults=fault or (),
        ) as titration,
    ):
        return follow(titration, display)


def run(
    method: Annotated[Path, flag("The method file; 'equipoint examples' has one.")],
    /,
    *,
    bench: Annotated[Path, flag("The bench file: drivers and ports.", "FILE")],
    sample: Annotated[str | None, flag("The sample's name. Else the method's.", "NAME")] = None,
    target_precision: TargetPrecision = None,
    wait: Wait = None,
    transcript: Transcript = None,
    headless: Headless = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Titrate on the bench's instruments."""
    check_positive("--target-precision", target_precision)
    check_positive("--wait", wait)
    from ....lab.operations.titrate import bench_run, load_setup
    from ..watching import Display, follow

    setup = load_setup(method, bench, sample, target_precision)
    with Lab(db) as lab, bench_run(lab, *setup, str(method), transcript) as titration:
        return follow(titration, Display.chosen(headless, json), wait)


def series(
    table: Annotated[Path, flag("The sample table: CSV or a spreadsheet.")],
    /,
    *,
    method: Annotated[Path | None, flag("The method file. With --demo, else the scenario's.", "FILE")] = None,
    bench: Annotated[Path | None, flag("The bench file.", "FILE")] = None,
    demo: Annotated[str | None, flag("Titrate simulated samples of this scenario instead.", "SCENARIO")] = None,
    again: Annotated[bool, flag("Start from the first row. Else it goes on where it was left.")] = False,
    seed: Annotated[int, flag("With --demo: fixes the samples and the noise.", "N")] = 0,
    speed: Speed = None,
    headless: Headless = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Titrate the samples of a table one after another, asking before each."""
    if (demo is None) == (bench is None) or (bench and not method):
        raise UsageError("A series needs instruments. Give --method FILE with --bench FILE, or --demo SCENARIO.")
    check_seed(seed)
    check_positive("--speed", speed)
    from ....lab.operations.series import DemoBench, RealBench, Series
    from ....lab.operations.titrate import Titration
    from ....lab.views.amounts import replicate_lines
    from ..asking import ask_sample
    from ..watching import Display, follow

    display, statuses = Display.chosen(headless, json), [DONE]

    def make(titration: Titration) -> None:
        statuses.append(follow(titration, display))
        if not json:
            console.out("")

    place = (
        RealBench(method, bench)
        if method and bench
        else DemoBench(demo or "", method, seed, speed, watched=display.screen)
    )
    with Lab(db) as lab:
        samples = Series(lab, table, place, again=again)
        for warning in samples.warnings:
            console.progress(f"Warning: {warning}")
        if all(each.done for each in samples.places):
            console.progress("Every sample of this table is done. To titrate them once more, add --again.")
        samples.titrate(partial(ask_sample, screen=display.screen, unattended=demo is not None), make)
        for name, mean in () if json else samples.replicates():
            lines = [f"Warning: {mean}"] if isinstance(mean, EquipointError) else replicate_lines(mean)
            console.out(f"Replicates of {name}", *(f"  {line}".rstrip() for line in lines))
        standing = samples.places
    if left := sum(not each.done for each in standing):
        console.progress(f"{left} of {len(standing)} samples are left. Give the same command to go on.")
    return statuses[-1]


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
    from ....lab.operations.titrate import resumed_run
    from ..watching import Display, follow

    answers = Answers(
        delivered_ml=delivered, refilled=refilled, tip_over_waste=tip_over_waste, accept_unsteady=accept_unsteady
    )
    with Lab(db) as lab, resumed_run(lab, run, bench, answers) as titration:
        return follow(titration, Display.chosen(headless, json), wait)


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
    from ....lab.operations.simulate import served
    from ....lab.signals import on_termination

    drivers, signalled = {"burette": burette, "meter": meter, "second_meter": second_meter}, list[None]()
    with (
        on_termination(lambda: signalled.append(None)),
        served(scenario, output, drivers, tcp=tcp, speed=speed, seed=seed, faults=fault or ()) as (seed, bench),
    ):
        if json:
            ports = {role: table["port"] for role, table in bench.items()}
            console.out_json(
                {"scenario": scenario, "seed": seed, "speed": speed, "output": str(output), "ports": ports}
            )
        for role, table in bench.items():
            console.complain(f"Simulated {role}: {table['driver']} on {table['port']}")
        console.complain(f"Seed {seed}, speed {speed:g}. Ctrl-C ends the simulation. In another terminal:")
        console.complain(f'  equipoint run "{output / "method.toml"}" --bench "{output / "bench.toml"}"')
        while not signalled:
            time.sleep(_POLL_S)
    return DONE


def register(app: App) -> None:
    examples = "demo", "demo chloride --seed 7 --target-precision 0.05 --headless"
    app.command(demo, usage="Usage: equipoint demo [OPTIONS] [SCENARIO]", **placed(1, *examples))
    app.command(run, **placed(2, 'run method.toml --bench bench.toml --sample "Vinegar 3"'))
    examples = "series samples.csv --method method.toml --bench bench.toml", "series samples.csv --demo strong-acid"
    app.command(series, **placed(2.2, *examples))
    app.command(resume, **placed(2.5, "resume 12", "resume 12 --headless --delivered 0.25"))
    app.command(simulate, sort_key=7, help_epilogue=_SIMULATE_EXAMPLES)
