"""Warnings, problems and notes, in full."""

from collections.abc import Hashable

from textual.content import Content

from ....lab.views.rows import statements
from .panel import TextPanel, one_line


class Messages(TextPanel):
    BORDER_TITLE = "Warnings and notes"

    def version(self) -> Hashable:
        return self.state.revision, len(self.state.problems)

    def lines(self) -> list[Content]:
        state, fit = self.state, self.state.meter.fit
        entries = [
            *(("Warning", "$warning", warning) for warning in state.warnings),
            *([(state.ended.status.capitalize(), "$primary", state.ended.reason)] if state.ended else []),
            *(("Problem", "$error", problem) for problem in reversed(state.problems)),
            *(("Note", "$primary", note) for note in reversed(state.notes)),
            *(("Result", "$primary", text) for text in (statements(fit, state.run) if fit else ())),
        ]
        lines = [Content.assemble((f"{name}: ", f"bold {colour}"), one_line(text)) for name, colour, text in entries]
        return lines or [Content.styled("None", "$secondary")]
