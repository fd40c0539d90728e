"""The flags' sample, titrant and blank, on top of a stored run's or by themselves for a file."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ....acquire.errors import MethodError
from ....acquire.events import Refitted
from ....acquire.setup.recipe import Recipe
from ....analysis.assay.amounts import amount_warnings, amounts
from ..errors import CommandError
from .amount_flags import AmountFlags

if TYPE_CHECKING:
    from ....acquire.setup.method import Method
    from ....storage.database.store import Store


def file_recipe(flags: AmountFlags, db: Path | None) -> Recipe:
    """The store is opened only for a batch or a blank that is kept there."""
    try:
        recipe = Recipe().changed(flags.recipe_changes([]))
    except MethodError as error:
        raise CommandError(str(error)) from error
    if not (flags.batch or flags.blank_run or flags.blank_name):
        return recipe
    from ....acquire.references import looked_up
    from ..analysing.inputs import existing_store

    with existing_store(db) as store:
        return looked_up(recipe, store)


def run_method(method: "Method", flags: AmountFlags, store: "Store", run: int) -> "Method":
    from ....acquire.references import burette_of_run, looked_up

    analytes = method.recipe_tables()["sample"]["analytes"]
    try:
        method = method.changed(flags.recipe_changes(analytes))
    except MethodError as error:
        raise CommandError(str(error)) from error
    if flags.blank_run == run:
        raise CommandError("A run cannot be its own blank. Name another with --blank-run.")
    record = store.run(run)
    return looked_up(
        method, store, burette=burette_of_run(store, run), simulated=record.simulated, at=record.started_at
    )


def with_amounts(fit: Refitted, recipe: Recipe) -> Refitted:
    """For a data file, which has no method to give them."""
    if (assay := recipe.assay()) is None:
        return fit
    found = amounts(fit.analysis, fit.options, assay)
    warnings = (*fit.analysis.warnings, *recipe.stored_warnings, *amount_warnings(fit.analysis, found))
    return replace(fit, amounts=found, analysis=replace(fit.analysis, warnings=warnings))
