"""The result: each end point in large digits, then the differences and the amounts."""

import math

from textual.content import Content
from textual.renderables.digits import Digits

from ....analysis.assay.amounts import Amount
from ....analysis.results import EndPoint
from ....lab.views import wording
from .panel import TextPanel, one_line, spread

_LARGE_ROWS = 4


class Result(TextPanel):
    def lines(self) -> list[Content]:
        state = self.state
        if state.run.timed:
            return self._timed()
        if not state.has_end_points:
            return self._findings()
        title = f"{wording.interval_name(state.kind)} {wording.confidence_text(state.options.confidence)} limits"
        self.border_title = Content(title)
        if not state.end_points:
            return self._waiting() + self._calibration()
        large = len(state.end_points) * _LARGE_ROWS <= self.screen.size.height // 2
        lines = [line for number, end in enumerate(state.end_points, 1) for line in self._end_point(number, end, large)]
        if state.options.branches:
            lines.append(Content.styled("Branches set by hand (a: undo)", "$warning"))
        derived = self._agreements() + self._differences()
        derived += [line for amount in state.amounts for line in self._amount(amount)]
        if derived and state.kind != wording.RECOMMENDED:
            lines.append(Content.styled("From the recommended estimate:", "italic $secondary"))
        return lines + derived + self._quantities() + self._weighted() + self._estimators() + self._calibration()

    def _waiting(self) -> list[Content]:
        state, run = self.state, self.state.run
        if state.ended is None:
            headline = wording.NO_END_POINT_YET
            reason = f"It appears once there is evidence of a {'jump' if state.jumps else 'break'} in the curve."
            if run.target is not None:
                reason = f"It appears when the signal passes {wording.signal_text(run.target, run.signal_unit)}."
        elif state.jumps:
            headline, reason = "no end point", "The curve has no jump. Press w for the warnings."
        else:
            headline, reason = "no end point", "If you can see one, press b and give the branches."
        return [Content(""), Content.styled(headline, "bold"), Content(""), Content.styled(reason, "$secondary")]

    def _findings(self) -> list[Content]:
        state, found = self.state, self.state.findings
        self.border_title = Content(f"{wording.confidence_text(state.options.confidence)} limits")
        if not (found and found.headline):
            headline = f"no {state.run.goal}{'' if state.ended else ' yet'}"
            reason = one_line(found.waiting) if found and state.points else ""
            return [Content(""), Content.styled(headline, "bold"), Content(""), Content.styled(reason, "$secondary")]
        large = len(found.headline) * _LARGE_ROWS <= self.screen.size.height // 2
        lines = []
        for row in found.headline:
            digits = []
            if large and not isinstance(row.value, str | int | float):
                shown = wording.rounded_value(row.value.value, (row.value.lower, row.value.upper))
                beside = ["", f"± {shown.half_width}" if shown.half_width else "", row.unit]
                digits = self._large(row.label, "" if shown.half_width else shown.limits, shown.value, beside)
            lines += digits or [self._row(Content.styled(row.label, "bold"), wording.row_text(row)).stylize("$accent")]
        return [*lines, Content(""), *(self._row(Content(row.label), wording.row_text(row)) for row in found.details)]

    def _timed(self) -> list[Content]:
        state, run = self.state, self.state.run
        self.border_title = "Measuring" if run.mode == "none" else "Holding"
        if not state.points:
            return [Content.styled("Waiting for the first point", "$secondary"), *self._calibration()]
        last = state.points[-1]
        signal = wording.signal_text(last.signal, run.signal_unit).replace(run.signal_unit, "").strip()
        lines = self._large("Last point", "", signal, ["", "", one_line(run.signal_unit)]) or [Content(signal)]
        rows = [("Time", wording.duration_text(last.time_s or 0.0))]
        if run.target is not None:
            rows.append(("Target", wording.signal_text(run.target, run.signal_unit)))
        if run.mode == "hold":
            rows.append(("Used", f"{last.volume_ml:.3f} mL"))
            if state.ended is None:
                rows.append(("Recent rate", wording.quantity_text(state.rate) if state.rate else "not yet"))
        lines += [self._row(Content.styled(name, "bold"), text) for name, text in rows]
        return lines + self._quantities() + self._calibration()

    def _end_point(self, number: int, end_point: EndPoint, large: bool) -> list[Content]:
        state, name = self.state, f"End point {number}"
        unit, (volume, limits) = one_line(state.run.x_unit), wording.of_kind(end_point, state.kind)
        shown = wording.rounded_value(volume, limits)
        at = "" if end_point.signal is None else wording.signal_text(end_point.signal, one_line(state.run.signal_unit))
        units = [f"{unit} at {at}", unit] if at and state.kind == wording.RECOMMENDED else [unit]
        half_width = f"± {shown.half_width}" if shown.half_width else ""
        tried = (self._large(name, shown.limits, shown.value, ["", half_width, text]) for text in units)
        lines = next(filter(None, tried), []) if large and not math.isnan(volume) else []
        return lines or [
            Content.assemble((name, "bold"), "  ", (wording.kind_text(end_point, state.kind, unit), "bold $accent"))
        ]

    def _large(self, name: str, limits: str, value: str, beside: list[str]) -> list[Content]:
        """A number in large digits with a text beside each of their rows. Empty if that does not fit."""
        if "e" in value or Digits.get_width(value) + max(map(len, beside)) >= self.text_width:
            return []
        console = self.app.console
        rows = console.render_lines(Digits(value, "bold"), console.options.update_width(3 * len(value)), pad=False)
        digits = ["".join(segment.text for segment in row)[: Digits.get_width(value)] for row in rows]
        return [
            spread(
                Content.styled(name, "bold"),
                Content.styled(limits, "$secondary" if beside[1] else "bold"),
                self.text_width,
            ),
            *(
                Content.assemble((row, "bold $accent"), " ", (text, style))
                for row, text, style in zip(digits, beside, ("$secondary", "bold", "bold"), strict=True)
            ),
        ]

    def _agreements(self) -> list[Content]:
        state, other = self.state, self.state.other_meter
        if other is None:
            return []
        lines = [Content.styled(f"By {other.run.signal_name} (m: show)", "bold $primary")]
        verdicts = {pair.first if state.shown else pair.second: pair for pair in state.agreements}
        for index, end_point in enumerate(other.fit.analysis.end_points if other.fit else ()):
            verdict = Content("")
            if pair := verdicts.get(index):
                verdict = Content.styled(wording.agreement_verdict(pair), "$success" if pair.agree else "bold $error")
            lines.append(spread(Content(wording.rounded(end_point).text(state.run.x_unit)), verdict, self.text_width))
        return lines if len(lines) > 1 else [*lines, Content.styled("no end point", "$secondary")]

    def _quantities(self) -> list[Content]:
        quantities = self.state.analysis.quantities if self.state.analysis else ()
        return [self._row(Content.styled(found.label, "bold"), wording.quantity_text(found)) for found in quantities]

    def _weighted(self) -> list[Content]:
        weighted = self.state.meter.fit and self.state.meter.fit.weighted
        if not weighted:
            return []
        name = Content.styled(f"Weighted fit ({weighted.verdict})", "bold")
        return [self._row(name, wording.rounded(found).text(self.state.run.x_unit)) for found in weighted.end_points]

    def _estimators(self) -> list[Content]:
        """In brief, where the screen has no room for their own panel."""
        end_points = self.state.end_points
        if len(end_points) != 1 or self.screen.has_class("-full"):
            return []
        return [
            spread(Content(wording.interval_name(kind)), Content(text), self.text_width).stylize("$secondary")
            for kind in wording.kinds(end_points)
            if kind in end_points[0].estimates and (text := wording.kind_text(end_points[0], kind))
        ]

    def _calibration(self) -> list[Content]:
        run = self.state.run
        if run.calibrated and run.calibration is not None:
            return [Content.styled(one_line(wording.calibration_text(run.calibrated)), "$secondary")]
        uncalibrated = run.signal_unit == "pH" and run.run is not None
        return [Content.styled("pH as the meter gives it", "$secondary")] if uncalibrated else []

    def _differences(self) -> list[Content]:
        differences = self.state.analysis.differences if self.state.analysis else ()
        return [
            self._row(
                Content.styled(f"End {number + 1} − {number}", "bold"),
                wording.rounded(difference).text(self.state.run.x_unit),
            )
            for number, difference in enumerate(differences, 1)
        ]

    def _amount(self, amount: Amount) -> list[Content]:
        name = Content.styled(one_line(amount.name), "bold $primary")
        lines = [self._row(name, wording.reported_text(amount.results[0]))]
        if amount.main.unit != "mmol":
            lines.append(self._row(Content(""), wording.reported_text(amount.main)))
        return lines

    def _row(self, name: Content, text: str) -> Content:
        """A name and a value at the right, which takes a line of its own rather than be cut."""
        if name.cell_length + len(text) >= self.text_width:
            return Content.assemble(name, "\n" if name else "", text.rjust(self.text_width))
        return spread(name, Content(text), self.text_width)
