import csv
import io
from decimal import Decimal
from itertools import accumulate

from hypothesis import given, settings
from hypothesis import strategies as st

from equipoint.storage.readers.errors import DataFileError
from tests.storage.readers import samples

REPEATABLE = settings(derandomize=True, deadline=None, database=None, max_examples=200)
VOLUME_NAMES = ["Volume", "V", "Titrationsvolumen", "Volume versé", "Volumen añadido", "Volume de titulante"]
VOLUME_UNITS = {"mL": 1, "cm³": 1, "µL": 1000, "L": Decimal("0.001")}
SIGNALS = {
    "conductometric": (
        ["Conductivity", "Leitfähigkeit", "Conductivité", "Conductividad", "Condutividade"],
        ["µS/cm", "mS/cm", "S/m"],
    ),
    "potentiometric": (["Potential", "Spannung", "Potentiel", "Potencial", "Tensão"], ["mV"]),
    "amperometric": (["Current", "Stromstärke", "Intensité", "Corriente", "Corrente"], ["A", "µA"]),
    "photometric": (["Absorbance", "Extinktion", "Absorbancia", "Absorvância"], ["AU"]),
}
EXTRA_NAMES = ["Time (s)", "Zeit", "Température (°C)", "Tiempo (min)", "N°", "Desvio padrão"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]


@st.composite
def files(draw):
    """A curve, and a file that holds it."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    steps = draw(st.lists(st.integers(1, 300), min_size=6, max_size=12))
    volumes = [Decimal(n) / 100 for n in accumulate(steps)]
    signals = [Decimal(draw(st.integers(-99_999, 999_999))).scaleb(-2) for _ in steps]
    technique, unit, form = pick(*SIGNALS), pick(*VOLUME_UNITS), pick("{} ({})", "{} [{}]", "{} / {}")
    names, units = SIGNALS[technique]
    columns = [
        [form.format(pick(*VOLUME_NAMES), unit), *(v * VOLUME_UNITS[unit] for v in volumes)],
        [form.format(pick(*names), pick(*units)), *signals],
        *([name, *map(Decimal, steps)] for name in draw(st.lists(st.sampled_from(EXTRA_NAMES), max_size=2))),
    ]
    table = list(zip(*draw(st.permutations(columns)), strict=True))
    rows = [*pick([], [["Titration of 3 March"], []]), table[0], *pick([], [[]]), *table[1:], *pick([], [[], ["End"]])]
    if write := pick(None, None, None, samples.ods, samples.xlsx):
        content = write({"One": [[float(c) if isinstance(c, Decimal) else c for c in row] for row in rows]})
    else:
        text, mark = io.StringIO(), pick(".", ",")
        quoting, ending = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick("\n", "\r\n", "\r")
        csv.writer(text, delimiter=pick(*",;\t| "), quoting=quoting, lineterminator=ending).writerows(
            [f"{c:f}".replace(".", mark) if isinstance(c, Decimal) else c for c in row] for row in rows
        )
        # An old code page shows itself only by its micro sign, and not all of them have a superscript.
        old = "µ" in text.getvalue() and "³" not in text.getvalue()
        content = text.getvalue().encode(pick(*ENCODINGS[: None if old else -2]))
    return content, (tuple(map(float, volumes)), tuple(map(float, signals)), technique)


@REPEATABLE
@given(files())
def test_any_curve_in_any_form_reads_back_the_same(read_all, file):
    content, expected = file
    (curve,) = read_all(content)
    assert (curve.volumes, curve.signals, curve.technique) == expected


PIECES = st.sampled_from([*'0123,.;\t "#|-e\n\n\n', "1,2\n", "3;4\n", "5 6\n", "mL", "Volume", "pH", "(", "µ", "1,000"])
WORKBOOKS = [write({"One": [["V", "G"], [0, 5.5], [1, 4], [2, 6]]}) for write in (samples.ods, samples.xlsx)]
EXPORTS = [text for name, text in vars(samples).items() if name.isupper() and isinstance(text, str)]


@st.composite
def spoilt(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 2, 10, 100, 10_000]))
        content = content[:start] + draw(st.binary(max_size=2) | PIECES.map(str.encode)) + content[end:]
    return content


@st.composite
def spoilt_workbooks(draw):
    content = draw(st.sampled_from(WORKBOOKS))
    parts = samples.unpacked(content)
    name = draw(st.sampled_from(sorted(parts)))
    return draw(spoilt(content) | spoilt(parts[name]).map(lambda part: samples.archive(parts | {name: part})))


@settings(REPEATABLE, max_examples=400)
@given(
    st.binary(max_size=100)
    | st.lists(PIECES, max_size=60).map(lambda pieces: "".join(pieces).encode())
    | st.sampled_from(EXPORTS).flatmap(lambda text: spoilt(text.encode()))
    | spoilt_workbooks()
)
def test_any_bytes_give_curves_or_a_one_line_refusal(read_all, content):
    try:
        assert read_all(content)
    except DataFileError as error:
        assert "\n" not in str(error)
