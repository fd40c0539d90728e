"""The lines around the plots: which run this is, what needs attention, what the run is doing, and the entry line."""

import math
from collections.abc import Hashable, Sequence
from pathlib import PurePath

from textual.content import Content

from ....acquire.events import RunStarted
from ....lab.views import wording
from .panel import TextPanel, one_line, spread

_STATE_COLOURS = {
    "paused": "$warning",
    "halted": "$error",
    "stopped": "$warning",
    "failed": "$error",
    "completed": "$success",
}
_SPARKS = "▁▂▃▄▅▆▇"
_SHORTEST_TRACE = 6
_GAP = Content("  ")


class Live(TextPanel):
    def version(self) -> Hashable:
        state = self.state
        reading = state.trace[-1] if state.trace else None
        return (
            state.revision,
            reading,
            state.state,
            state.detail,
            state.total_ml,
            state.speed,
            state.notice,
            state.question,
            (state.pausing, state.finishing, state.closing),
        )

    def lines(self) -> list[Content]:
        return [*self._attention(), *self._forecast(), self._activity(), self._reading()]

    def _attention(self) -> list[Content]:
        state = self.state
        if state.notice:
            return [Content.styled(f"» {one_line(state.notice)}", "bold $warning")]
        if state.fault:
            return [Content.styled(f"» {one_line(state.detail)}", "bold $error")]
        if state.ended and state.ended.status == "failed":
            return [Content.styled(f"» {one_line(state.ended.reason)}", "bold $error")]
        if not state.warnings:
            return []
        more = Content.styled(f"w: read {wording.counted(len(state.warnings), 'warning')}", "bold")
        return [spread(Content.styled(f"! {one_line(state.warnings[0])}", "$warning"), more, self.text_width)]

    def _forecast(self) -> list[Content]:
        forecast = self.state.forecast
        # After the end, "increments left" would be a promise that nothing will keep.
        if forecast is None or (self.state.ended and forecast.reachable and forecast.increments_left != 0):
            return []
        text = wording.forecast_text(forecast, self.state.run.x_unit)
        return [Content.styled(text, "$accent" if forecast.reachable else "$warning")]

    def _activity(self) -> Content:
        state, run = self.state, self.state.run
        name, detail = (state.ended.status, state.ended.reason) if state.ended else (state.state, state.detail)
        if run.timed and state.dosing_possible and name in ("dosing", "settling"):
            name, detail = "holding" if run.mode == "hold" else "measuring", ""
        if state.question and name in ("preparing", "dosing", "settling"):
            name, detail = "waiting", ""
        if state.replay and name in ("dosing", "settling"):
            name = "playing"
        if state.dosing_possible and (state.finishing or state.pausing) and name in ("dosing", "settling"):
            detail = f"{'Finishing' if state.finishing else 'Pausing'} after this increment"
        if name == "settling" and state.scans.latest:
            name = "scanning"
        if name == "paused" and state.fault:
            detail = f"{state.fault}: press p to see what to do"
        if name == "halted":
            detail = "Press p to say what was delivered"
        if state.closing and state.dosing_possible:
            name, detail = "stopping", "Waiting for the burette to report what it delivered"
        chip = Content.styled(f" {name.upper():^9} ", f"bold reverse {_STATE_COLOURS.get(name, '$primary')}")
        if state.replay:
            speed = "" if state.speed is None else f" · {state.speed:g}×" if state.speed < math.inf else " · full speed"
            count = f"point {len(state.points)} of {run.replay_points}{speed}"
        else:
            count = wording.counted(state.meter.count, "point")
        limit = f" of {run.volume_limit_ml:g}" if run.volume_limit_ml and state.dosing_possible else ""
        progress = Content.assemble((f"{state.total_ml:.3f}", "bold"), f"{limit} {one_line(run.x_unit)} · {count}")
        if run.mode == "none":
            progress = Content(count)
        return spread(Content.assemble(chip, " ", one_line(detail)), progress, self.text_width)

    def _reading(self) -> Content:
        state, run = self.state, self.state.run
        if state.scans.latest and state.scans.currents_a and state.ended is None:
            current = wording.signal_text(state.scans.currents_a[-1] * 1e6, "µA")
            return Content.assemble(
                ("Current ", "$secondary"), (current, "bold"), f" at {state.scans.potentials_v[-1]:.3f} V"
            )
        reading = state.trace[-1] if state.trace else state.points[-1] if state.points else None
        if reading is None:
            return Content.styled("No reading yet", "$secondary")
        parts = [_signal(run, reading.signal)]
        typed = bool(state.points) and state.points[-1].accepted_by == "hand"
        if state.trace and state.ended is None and not typed:
            parts.append(self._drift(state.trace[-1].drift_per_min))
        if (other := state.other_meter) and (readings := other.trace or other.points):
            parts.append(Content(one_line(wording.signal_text(readings[-1].signal, other.run.signal_unit))))
        if reading.temperature_c is not None:
            parts.append(Content(f"{reading.temperature_c:.1f} °C"))
        text = _GAP.join(parts)
        room = self.text_width - text.cell_length - 2
        signals = (
            [read.signal for read in state.trace][-room:] if room >= _SHORTEST_TRACE and state.ended is None else []
        )
        if typed or not signals:
            return text.truncate(self.text_width)
        return spread(
            text, Content.styled(_sparkline(signals, run.drift_limit_per_min or 0.0), "$primary"), self.text_width
        )

    def _drift(self, drift_per_min: float | None) -> Content:
        limit, name = self.state.run.drift_limit_per_min, ("Drift ", "$secondary")
        if drift_per_min is None:
            return Content.assemble(name, "…".ljust(30))
        if not limit:
            return Content.assemble(name, f"{wording.significant(drift_per_min, 2)} /min")
        text = f"{abs(drift_per_min):.{max(1 - math.floor(math.log10(limit)), 0)}f}"
        sign, verdict, colour = (
            ("≤", "steady", "$success") if abs(drift_per_min) <= limit else (">", "moving", "$warning")
        )
        return Content.assemble(name, (f"{text:>8} {sign} {limit:g} /min {verdict}".ljust(30), colour))


def _signal(run: RunStarted, value: float) -> Content:
    text = one_line(wording.signal_text(value, run.signal_unit))
    name = "" if run.signal_unit == "pH" else f"{one_line(run.signal_name)} "
    return Content.assemble((name, "$secondary"), (text, "bold"))


def _sparkline(values: Sequence[float], least_span: float) -> str:
    """Scaled to no less than `least_span`, so that a steady signal looks flat rather than all noise."""
    finite = [value for value in values if math.isfinite(value)]
    low = min(finite, default=0.0)
    span = max(max(finite, default=0.0) - low, least_span) or 1.0
    return "".join(_SPARKS[round((value - low) / span * (len(_SPARKS) - 1))] for value in finite)


class Banner(TextPanel):
    def lines(self) -> list[Content]:
        run = self.state.run
        source = f"run {run.run}" if run.run is not None else PurePath(run.source).name
        facts = " · ".join(fact for fact in (source, run.technique) if fact and fact != run.sample)
        names = Content.assemble(
            (" equipoint  ", "bold $primary"),
            (one_line(run.sample), "bold"),
            "  " if run.sample else "",
            (one_line(facts), "$secondary"),
        )
        marks = [("SIMULATED", "$warning", run.simulated), ("REPLAY", "$primary", self.state.replay)]
        chips = [Content.styled(f" {name} ", f"bold reverse {colour}") for name, colour, shown in marks if shown]
        return [spread(names, Content(" ").join(chips), self.text_width)]


class EntryLine(TextPanel):
    def version(self) -> Hashable:
        return self.state.question, self.state.typed

    def lines(self) -> list[Content]:
        question = self.state.question
        typed = Content.assemble((one_line(self.state.typed), "bold"), (" ", "reverse"))
        if question is None:
            return [Content.assemble(("… ", "$secondary"), typed), Content(" ")]
        asked = Content.assemble((f"{one_line(question.prompt)}: ", "bold $accent"), typed)
        if question.problem:
            return [asked, Content.styled(one_line(question.problem), "bold $warning")]
        return [asked, Content.styled(question.hint or " ", "$secondary")]
