"""Small files in the layouts that people and instruments use. Every number in them is made up."""

import io
import math
import zipfile
from xml.sax.saxutils import escape

import openpyxl

VOLUMES = tuple(n / 4 for n in range(17))
MV = tuple(round(150 + 59 * math.asinh((v - 2.1) / 0.05) / math.log(10), 1) for v in VOLUMES)
PH = tuple(round(7 - (e - 100) / 59, 3) for e in MV)
POTENTIALS = tuple(round(0.2 + n / 100, 2) for n in range(61))
MICROAMPS = tuple(
    round(0.5 + 0.2 * e + 2 / math.cosh((e - 0.5) / 0.052) ** 2 + 0.002 * math.sin(7 * n * n), 4)
    for n, e in enumerate(POTENTIALS)
)


def lines(form, xs=VOLUMES, ys=MV):
    return "".join(form.format(n=n, x=x, y=y) + "\n" for n, (x, y) in enumerate(zip(xs, ys, strict=True), 1))


def scan(form, scale=1.0):
    return lines(form, POTENTIALS, [f"{current * scale:.6g}" for current in MICROAMPS])


def _labx_results(number, kind, function):
    return (
        f"Scope 1/1, Sample {number}/2 (Lake {number})\nMethod Function,Sample (S1)\nSample size,5{number}.5 g,\n"
        f"Method Function,Titration ({kind}) [1] ({function})\nEEQ1,150 mV,\nQ1,0.42 mmol,\nVEQ1,2.1 mL,\nEST,37 mV,\n"
    )


def _labx_table(function):
    rows = lines("{x},{n},{y},20.5,NaN,,")
    return f"Result,{function}\nV,t,E,T,dV/dt,E acc. stat.,Volume acc. stat.\n{rows}"


PC_LIMS = (
    "$S PC/LIMS V1\n$S Devices V1\n$S device 916 Ti-Touch Titrator V1\n$S 916 Rührer\n$E\n$E\n$E\n"
    '$S Sample data V1\n\t"Lake\t25.125\tg\n$E\n$S MPL V2\n$S Mode 1\t01\tDET U\tV1.0\n'
    + lines("{n}\t{x}\t{y}\t1.5\t{n}0.0\t21.5")
    + "$E\n$E\n$S DETERM V1\n$S Mode 1\t01\tDET U\tV2.0\n$S EP V1\n2.1012\t150.5\t25.2\t55.0\t21.5\t1\n$E\n$E\n"
    "$S Other Variables V1\n$S Mode 1\t01\tDET U\tV2.2\n1.000\t0.100\t4.0000\n$E\n"
    "$S Titrant V1\n$S Titrant1 V1\nHCl\t50\tmmol/L\t0.998\n$E\n$E\n$E\n$E\n$E\n"
)
TIAMO = (
    "2025-01-02 03:04:05 UTC+1\n-1a2b:3c4d:-5e6f\n\nRuhe.1\nZeit [s];Messwert;Temperatur [°C]\n"
    "0.0;7.1;20.0\n2.0;7.2;20.0\n"
    "\n\nVorlauf.1\nZeit [s];Messwert;Volumen [mL];dV/dt [µL/min]\n"
    + lines("{n}.0;{y};{x};900.0", ys=PH)
    + "\n\nGran.1\nVolumen [mL];Messwert;dMW [pH];Berechnet 1;Berechnet 2\n"
    + "".join(f"{v};{ph};-0.1;{v + 4};{v * v}\n" for v, ph in zip(VOLUMES, PH, strict=True))
)
TIAMO_TABLE = "report.pdf\t\t\nVolume [mL]\tMeasured value [mV]\tTemperature [°C]\n" + lines("{x}\t{y}\t22")
LABX_POINTS = (
    "Task,T7\nScope 1/1, Sample 1/2 (Lake 1)\n"
    + _labx_table("TitrationEP1")
    + _labx_table("TitrationEP2")
    + "Scope 1/1, Sample 2/2 (Lake 2)\n"
    + _labx_table("TitrationEQP1")
)
LABX = (
    "Raw Data\n"
    + _labx_results(1, "EP", "TitrationEP1")
    + _labx_results(2, "EQP", "TitrationEQP1")
    + "\nTable of Measured Values\n"
    + LABX_POINTS
)
METTLER_CURVES = "".join(
    f"V [mL];Conductivity salt EQP1 E\n{lines('{x};{y}', ys=ys)}\n"
    f"V [mL];Conductivity salt EQP1 dE/dV\n{lines('{x};{n}')}\n"
    for ys in (MV, PH)
)
VINDTA = "bottle\tFjord-3\t0\t0\t0\t0\t0.00\t0.00\t35.000\n24.000\t35.000\t0.000\t0.000\n" + lines("{x}\t{y}\t24.5")
PROCODA = (
    "Sample Volume (ml)\t50.000\nTitrant normality\t0.050\nEquivalent Volume (ml)\t2.098\nANC (eq/L)\t0.0021\n"
    "correlation coefficient\t0.9999\n\nTitrant Volume (ml)\tpH\tF1\n" + lines("{x}\t{y}\t0.000{n}", ys=PH)
)
LOGGER_PRO = (
    '"Run 1: Time (s)","Run 1: pH","Run 1: NaOH (cm³)","pH run: Volume (mL)","pH run: Potential (mV)"\n'
    + "".join(
        f"{n}0,{ph},{v},{v},{e}\n{n}1,7.7,,,\n{n}2,7.7,,,\n"
        for n, (v, ph, e) in enumerate(zip(VOLUMES, PH, MV, strict=True), 1)
    )
)
CHI = (
    "Jan. 2, 2025   03:04:05\nDifferential Pulse Voltammetry\nFile: c:\\data\\a.bin\nInstrument Model:  CHI660E\n\n"
    "Init E (V) = 0.19\nAmplitude (V) = 0.01\n\nResults:\n\nChannel 1:\nEp = 0.500V\nip = -1.990e-6A\nAp = -2e-7VA\n\n"
    "Potential/V, Current/A\n\n" + scan("{x}, {y}", -1e-6)
)
PSTRACE = (
    "Date and time:,2025-01-02 03:04:05\nNotes:\n,,\n"
    "Differential Pulse Voltammetry [1]: A,,Differential Pulse Voltammetry [2]: B\n"
    "Date and time measurement:,2025-01-02 03:00:00,Date and time measurement:,2025-01-02 03:01:00,\nV,µA,V,µA\n"
    + scan("{x},{y},{x},{y}")
    + "\ufeff"
)
NOVA = "WE(1).Base.Current (A),Potential applied (V),WE(1).δ.Current (A),WE(1).Base.Potential (V)\n" + scan(
    "{n}E-07,{x},{y},{x}1", 1e-6
)


def xlsx(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    # Without the time of saving, the bytes are the same in every run.
    return archive(unpacked(content.getvalue()) | {"docProps/core.xml": "<coreProperties/>"})


def archive(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for name, data in parts.items():
            packed.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def unpacked(content):
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def ods(sheets):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        return (
            "<table:table-cell/>"
            if value is None
            else f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        )

    # LibreOffice writes out the empty rest of a formatted sheet.
    rest = (
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="1024"/>'
    )
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + f"{rest}</table:table-row></table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )
