"""The dialogs that lead from the home screen to a request."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from textual.app import App

from ....acquire.errors import AcquireError
from ....acquire.run.resuming import check_resumable
from ....acquire.setup.bench import Bench
from ....acquire.setup.method import method_from_dict
from ....lab.laboratory import Lab
from ....lab.operations import library
from ....lab.views import wording
from ....storage.database.records import RunRecord
from ..bench.editor import BenchScreen
from ..dialogs import Dialog, Prompt
from . import requests
from .choosing import Chooser, FileChooser, FileQuestions, Item
from .method.draft import Draft, method_keys, saved_draft, take_bench, template
from .method.form import MethodScreen

# An older one has most likely been poured away, unless nothing has been run since.
_OFFERED_FOR = timedelta(days=1)


class Starter:
    def __init__(self, app: App[Any], lab: Lab, visit: requests.Visit) -> None:
        self._app, self._store, self._visit = app, lab.store(), visit
        self._files = library.Library(lab.path)

    def _ask(self, request: requests.Request) -> None:
        self._app.exit(request)

    def refuse(self, text: str) -> None:
        self._app.push_screen(Dialog("Not done", text))

    def take_up(self) -> None:
        """Where the last request left off; or, on the first showing, an interrupted run."""
        match self._visit.request, self._visit.refusal:
            case None, _:
                self._offer_interrupted()
            case _, "":
                pass
            case requests.Start(draft=draft), refusal:
                self._app.push_screen(MethodScreen(draft, self._files, self._ask, refusal))
            case requests.OpenFile(path, typed), refusal:
                self._question_file(path, typed, refusal)
            case requests.Resume(run), refusal:
                self._resume_elsewhere(run, refusal)
            case _, refusal:
                self.refuse(refusal)

    def new_run(self) -> None:
        last = self._visit.last_start
        again = [Item("As the last run", last.title, partial(self._edit, deepcopy(last)))] if last else []
        saved = [
            Item(path.name, method.name or "Saved method", partial(self._edit_file, path))
            for path, method in self._files.methods().items()
        ]
        templates = [
            Item(each.name, _about(each.method, each.description), partial(self._edit, template(each)))
            for each in library.scenarios()
        ]
        browse = FileChooser("Open a method", Path(), self._edit_file)
        other = Item("Another file…", "A method file in any folder", partial(self._app.push_screen, browse))
        text = "Choose the method nearest to your titration. You can change all of it next."
        self._app.push_screen(Chooser("New run", text, [*again, *saved, *templates, other]))

    def again(self, run: int) -> None:
        record = self._store.run(run)
        if not record.bench:
            self.refuse(f"Run {run} was imported from a file, so it has no method. Press n for a new run.")
            return
        draft = Draft.of(record.method, f"method of run {run}")
        method = method_from_dict(record.method)
        # The store has every default filled in. Each is left out again, unless that would change the method.
        for place, key in method_keys().items():
            if (text := draft.texts[place]) and text == key.text(key.default):
                draft.texts[place] = ""
                draft.texts[place] = "" if draft.checked()[1] == method else text
        self._edit(draft, record)

    def _edit_file(self, path: Path) -> None:
        try:
            self._edit(saved_draft(path))
        except AcquireError as error:
            self.refuse(str(error))

    def _edit(self, draft: Draft, like: RunRecord | None = None) -> None:
        """On the bench of the last run, which for a newcomer is by hand."""
        if (last := self._visit.last_start) and not like:
            draft.bench, draft.by_hand = last.bench, dict(last.by_hand)
        else:
            records = [like] if like else (self._store.run(run.run) for run in self._store.page().runs)
            if used := next((record.bench for record in records if record.bench and not record.in_process), None):
                take_bench(draft, Bench.model_validate(used), self._files)
        self._app.push_screen(MethodScreen(draft, self._files, self._ask))

    def demo(self) -> None:
        items = [
            Item(each.name, _about(each.method, each.description), partial(self._ask, requests.Demo(each.name)))
            for each in library.scenarios()
        ]
        self._app.push_screen(Chooser("Demo", "A run on simulated instruments, in under a minute.", items))

    def open_file(self) -> None:
        self._app.push_screen(FileChooser("Open a data file", self._visit.folder, self._question_file))

    def _question_file(self, path: Path, typed: Mapping[str, str] | None = None, refusal: str = "") -> None:
        self._visit.folder = path.parent
        questions = FileQuestions(path, typed or {}, refusal, lambda given: self._ask(requests.OpenFile(path, given)))
        self._app.push_screen(questions)

    def calibrate(self) -> None:
        items = [
            Item(path.name, f"The electrode on its {bench.settings('meter')['driver']}", partial(self._name, path))
            for path, bench in self._files.benches().items()
            if library.is_wired(bench, "meter")
        ]
        items += [
            Item("Another bench…", "Describe a meter on a port", partial(self._make_bench, self._name)),
            Item("Simulated", "Try it without an electrode", partial(self._ask, requests.Calibrate(None))),
        ]
        text = "A pH electrode, in two to five buffers. A meter that you read by hand is calibrated on its own keys."
        self._app.push_screen(Chooser("Calibrate", text, items))

    def _make_bench(self, use: Callable[[Path], None], tables: Mapping[str, Any] | None = None) -> None:
        path = self._files.free_path(self._files.benches_folder, "bench")
        self._app.push_screen(BenchScreen(path, tables), lambda saved: use(saved) if saved else None)

    def _name(self, bench: Path) -> None:
        def calibrate(name: str) -> None:
            self._ask(requests.Calibrate(bench, name.strip()))

        text = "The electrode's name, if you have several. A method finds it under Calibration."
        self._app.push_screen(Prompt("Calibrate", text, calibrate))

    def _offer_interrupted(self) -> None:
        latest = [run.run for run in self._store.runs(1)]
        for record in self._store.resumable():
            recent = record.run in latest or datetime.now(UTC) - record.started_at < _OFFERED_FOR
            if record.status == "interrupted" and recent:
                self.resume(record.run)
                return

    def _resume_elsewhere(self, run: int, refusal: str) -> None:
        """After a restart, the same instruments are often on other ports."""

        def resume(bench: Path | None) -> None:
            self._ask(requests.Resume(run, bench))

        used = Bench.model_validate(self._store.run(run).bench)
        edit = partial(self._make_bench, resume, {role: used.settings(role) for role in used.roles})
        items = [
            Item("Try again", "On the ports that the run used", partial(resume, None)),
            Item("Change the ports…", "In the bench editor: save, then close", edit),
            *(Item(path.name, "On this bench's ports", partial(resume, path)) for path in self._files.benches()),
        ]
        self._app.push_screen(Chooser(f"Run {run} was not resumed", refusal, items))

    def resume(self, run: int) -> None:
        record = self._store.run(run)
        check_resumable(record)
        if record.in_process:
            self.refuse(f"Run {run} was a demo, and its simulated sample is gone. Press d for another.")
            return
        names = ", ".join(
            filter(None, (record.sample or record.source, f"{record.started_at.astimezone():%d %b %H:%M}"))
        )
        text = (
            f"Run {run} ({names}) has {wording.counted(record.points, 'point')} and {record.delivered_ml:.3f} mL of "
            f"titrant, and its status is '{record.status}'. Go on only if that sample is still in the cell."
        )
        self._app.push_screen(Dialog(f"Resume run {run}?", text, partial(self._ask, requests.Resume(run))))


def _about(method: Mapping[str, Any], description: str) -> str:
    """Scenarios name every signal but conductivity."""
    unnamed = method.get("technique") == "conductometric" and "conductivity" not in description
    return description + ", by conductivity" * unnamed
