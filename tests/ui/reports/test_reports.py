import base64
import html
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image
from pypdf import PdfReader

from equipoint.analysis.figures import Figure, Mark, Series
from equipoint.lab.views.document import Picture
from equipoint.storage.database.store import Store
from equipoint.ui.cli.commands.constants.methods import _METHODS, constants
from equipoint.ui.reports import drawing, fonts, page
from tests.ui.cli.support import EXAMPLES, TABLE_9, write
from tests.ui.reports.kinds import AWKWARD, RUNS

TRIPLICATE = [TABLE_9, EXAMPLES / "martin-table11-hcl-acetic-2.csv", EXAMPLES / "martin-table12-hcl-acetic-3.csv"]
JOB = EXAMPLES / "simulated-job.csv"


def words_of(name):
    if name.endswith(".pdf"):
        return " ".join(" ".join(one.extract_text() for one in PdfReader(name).pages).split())
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", Path(name).read_text(encoding="utf-8"))).split())


def labels_of(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture
def pictures(monkeypatch):
    """Those that a page asks for. Drawing takes most of a report's time."""
    asked = []
    monkeypatch.setattr(page, "drawn", lambda picture, _: asked.append(picture) or b"")
    return asked


@pytest.mark.parametrize(
    ("kind", "figures", "words"),
    [
        (
            "calibrated",
            ["Curve", "Residuals", "Derivative", "Gran plot"],
            ["Calibration 1 buffers, passed", "Gran, before"],
        ),
        ("error-model", ["Curve"], ["With the stored error model", "Budget of"]),
        ("two-meters", ["Curve, corrected for dilution", "Curve"], ["Second meter: pH", "Fieller", "Weighted mean"]),
        ("ph-stat", ["Titrant used", "Signal"], ["Target pH 7.000"]),
        ("scan", ["Scan 1", "Residuals"], ["Half wave", "mode differential-pulse"]),
        ("additions", ["Additions", "All 3 scans"], ["Concentration", "µmol/L"]),
        ("constants", ["Complexity function", "Species distribution"], ["log beta 4"]),
        ("by-hand", ["Curve"], ["was not completed", "4.9 was corrected to 4.4", "burette check 1", "No end point"]),
        (
            "imported",
            ["Residuals"],
            ["Point 3 excluded", "Branches: 4 to 14", "Reason: <i>Bubble</i>", "Titer 1, of NaOH"],
        ),
    ],
)
def test_every_kind_of_run_has_a_report(equipoint, laboratory, pictures, kind, figures, words):
    assert equipoint("report", RUNS[kind], "--output", "run.html").status == 0
    text, simulated = words_of("run.html"), kind not in ("by-hand", "imported")
    assert [word for word in [*words, "equipoint 0.", "Checked by"] if word not in text] == []
    assert set(figures) <= {figure.title for picture in pictures for figure in picture.figures}
    assert {picture.simulated for picture in pictures} == {"SIMULATED" in text} == {simulated}
    printed = re.findall(r"-?[\d.]+ ± [\d.]+", equipoint("analyze", RUNS[kind]).out)
    assert [result for result in printed if result not in text] == []


def test_text_stays_text_and_the_page_stands_alone(equipoint, laboratory):
    for name in ("run.html", "run.pdf", "run.svg"):
        assert equipoint("report", RUNS["imported"], "--output", name).status == 0
    for name in ("run.html", "run.pdf"):
        assert AWKWARD in words_of(name) and "=2+2 <script>[bold] $y_$;@A1" in words_of(name)
    source = Path("run.html").read_text(encoding="utf-8")
    assert not re.search(r"<(b|i|script|link)\b|https?:|url\(", source)
    (embedded,) = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', source)
    assert "excluded" in labels_of(base64.b64decode(embedded))
    assert f"Run {RUNS['imported']}: {AWKWARD}" in labels_of(Path("run.svg").read_bytes())


def test_every_page_and_panel_of_a_simulated_run_is_marked(equipoint, laboratory):
    with Store(laboratory) as store:
        store.journal(RUNS["scan"]).add_note("\x07 " + "long " * 1200 + "end", 1)
    for name in ("run.pdf", "run.svg", "run.png"):
        assert equipoint("report", RUNS["scan"], "--output", name).status == 0
    pages = [one.extract_text() for one in PdfReader("run.pdf").pages]
    assert len(pages) > 1 and all("SIMULATED" in text and f" of {len(pages)}" in text for text in pages)
    assert words_of("run.pdf").count("long") == 1200
    assert labels_of(Path("run.svg").read_bytes()).count("SIMULATED") == 2
    with Image.open("run.png") as image:
        assert (image.width, image.info["Description"]) == (1400, "SIMULATED")


def test_replicates_give_what_the_command_gives(equipoint, pictures):
    flags = ("--initial-volume", 100, "--titrant", 0.0992, "--sample-volume", 100, "--straight")
    mean = re.search(r"analyte 1: (.*), mean of 3", equipoint("replicates", *TRIPLICATE, *flags).out)[1]
    assert equipoint("report", *TRIPLICATE, *flags, "--output", "three.html").status == 0
    text = words_of("three.html")
    assert all(words in text for words in (f"mean of 3 {mean}", "Dixon's Q", "Grubbs' G", "scatter more", "--straight"))
    assert sum(one.style == "points" for one in pictures[0].figures[0].series) == 3
    equipoint("report", *TRIPLICATE, *flags, "--separate", "--output", "apart.html")
    assert "mean of" not in words_of("apart.html")


def test_what_would_mislead_is_said_or_refused(equipoint, laboratory, pictures):
    equipoint("report", 1, "--exclude", 2, "--output", "changed.html")
    assert "not the run's stored result" in words_of("changed.html")
    equipoint("report", 1, RUNS["imported"], "--output", "unlike.html")
    assert "not treated as replicates" in words_of("unlike.html")
    equipoint("report", 1, 1, "--output", "none.html").refused("twice")
    equipoint("report", 1, "missing.csv", "--output", "none.html").refused("missing.csv")
    assert not Path("none.html").exists()


def test_a_scan_in_a_file_and_a_run_without_points(equipoint, laboratory, pictures):
    equipoint("export", RUNS["scan"], "--output", "scan.csv")
    equipoint("report", "scan.csv", "--output", "scan.html")
    assert re.search(r"SIMULATED.*Peak -0\.392", words_of("scan.html"))
    with Store(laboratory) as store:
        first = store.run(1)
        names = ("source", "sample", "technique", "simulated", "method", "bench")
        journal = store.start_run(**{name: getattr(first, name) for name in names}, channels=store.channels(1))
        journal.end("failed", "No reply.")
    for command, name in (("report", "a.pdf"), ("report", "a.png"), ("export", "a.xlsx"), ("export", "a.json")):
        assert equipoint(command, journal.run, "--output", name).status == 0
    assert "Failed. No reply." in words_of("a.pdf")


def test_constants_have_a_plot_and_a_report(equipoint, pictures):
    files = ("--plot", "job.svg", "--report", "job.html")
    assert equipoint("constants", "job", JOB, *files, "--json").result["stoichiometry"] == {"metal": 1, "ligand": 2}
    assert {"Job plot", "Residuals", "Metal:ligand: 1:2"} <= set(labels_of(Path("job.svg").read_bytes()))
    assert "Metal:ligand 1:2" in words_of("job.html")
    equipoint("constants", "job", JOB, *files).refused("--force")
    equipoint("constants", "job", JOB, "--plot", "job.pdf").refused(".png")
    assert equipoint("constants", "job", JOB, write("bad.csv", "x"), "--plot", "two.png").status == 1
    assert not Path("two.png").exists()
    for name in ("refine", *(example.split()[0] for _, _, example in _METHODS)):
        flags = {flag for argument in constants[name].assemble_argument_collection() for flag in argument.names}
        assert {"--plot", "--report", "--force"} <= flags


def test_labels_are_drawn_as_given_and_limits_may_be_unbounded():
    series = (Series("_$x^$", (0.0, 1.0), (1.0, 2.0)), Series("<b>", (0.5,), (1e9,), "flagged"))
    marks = (Mark("EP", 0.5, 0.1, None), Mark("far", 1e12))
    figure = Figure(title="[red]", x_label="$x^$", y_label="µ ± °", series=series, marks=marks)
    labels = labels_of(drawing.drawn(Picture([figure], False), "svg"))
    assert {"_$x^$", "<b>", "[red]", "$x^$", "µ ± °", "EP: 0.500 (0.100 to ∞)", "2.0"} <= set(labels)
    assert "far" not in labels


def test_a_letter_that_no_font_has_is_written_as_its_code():
    assert fonts.drawable("Ωж\U0010fffd") == "Ωж[U+10FFFD]"
