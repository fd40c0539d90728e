"""A report as one HTML page that needs no other file, no network and no scripts."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from ...lab.views.document import SIGNATORIES, SIMULATED_NOTICE, Picture, Report, printable
from .drawing import drawn


def html_bytes(report: Report) -> bytes:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
    )
    environment.filters["embedded"] = _embedded
    template = environment.from_string(Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8"))
    return template.render(report=report, notice=SIMULATED_NOTICE, signatories=SIGNATORIES).encode()


def _embedded(picture: Picture) -> str:
    return f"data:image/svg+xml;base64,{b64encode(drawn(picture, 'svg')).decode()}"
