"""From a table of a bench file to a working instrument."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

from ..common.tables import suggest, validated
from .burettes.cavro import Cavro, CavroSettings
from .burettes.dosimat import Dosimat, DosimatSettings
from .burettes.kloehn import Kloehn, KloehnSettings
from .burettes.new_era import NewEra, NewEraSettings
from .burettes.titronic import Titronic, TitronicSettings
from .connection import Reconnectable, Reopenable
from .errors import DriverError
from .instruments import Burette, Meter
from .manual import ManualBurette, ManualBuretteSettings, ManualMeter, ManualMeterSettings
from .meters.atlas_ezo import AtlasEzo, AtlasEzoSettings
from .meters.keithley_195a import Keithley195A, Keithley195ASettings
from .meters.metrohm_781 import Metrohm781, Metrohm781Settings
from .meters.orion_star import OrionStar, OrionStarSettings
from .meters.scpi_dmm import ScpiDmm, ScpiDmmSettings
from .polarographs.methodscript import MethodScript, MethodScriptSettings
from .polarographs.rodeostat import Rodeostat, RodeostatSettings
from .polarographs.sweep import Polarograph
from .ports import open_port
from .settings import PortSettings
from .transcript import Destination, RecordedDriver, RecordedTransport, Recorder
from .transport import Clock, Transport

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Role = Literal["burette", "meter", "polarograph"]
OUTSIDE_CLIENT = "checked against an outside client"
FROM_MANUAL = "written from the manual"


@dataclass(frozen=True)
class Driver:
    settings: type[PortSettings]
    connect: Callable[[Any, Transport, Clock], Any]
    """Takes an instance of `settings`. Sends nothing."""
    instruments: str = ""
    """The makes and models that it drives."""
    evidence: str = "experimental"
    """What the driver rests on, in a few words."""


DRIVERS: Mapping[str, Mapping[str, Driver]] = {
    "burette": {
        "cavro": Driver(CavroSettings, Cavro, "Tecan Cavro XCalibur, XP 3000 and relatives", OUTSIDE_CLIENT),
        "kloehn": Driver(KloehnSettings, Kloehn, "Kloehn (Norgren) VersaPump V6", "written from other drivers"),
        "new-era": Driver(NewEraSettings, NewEra, "New Era NE-1000 family, WPI Aladdin", OUTSIDE_CLIENT),
        "titronic": Driver(TitronicSettings, Titronic, "SI Analytics TITRONIC and TitroLine", FROM_MANUAL),
        "dosimat": Driver(DosimatSettings, Dosimat, "Metrohm 765 Dosimat"),
    },
    "meter": {
        "orion-star": Driver(OrionStarSettings, OrionStar, "Thermo Scientific Orion Star A21x and A22x", FROM_MANUAL),
        "atlas-ezo": Driver(AtlasEzoSettings, AtlasEzo, "Atlas Scientific EZO-EC, EZO-pH and EZO-ORP", OUTSIDE_CLIENT),
        "metrohm-781": Driver(Metrohm781Settings, Metrohm781, "Metrohm 780 and 781 pH meters", FROM_MANUAL),
        "scpi-dmm": Driver(ScpiDmmSettings, ScpiDmm, "Keysight 34401A, 34461A; Keithley 2000, 6514", OUTSIDE_CLIENT),
        "keithley-195a": Driver(Keithley195ASettings, Keithley195A, "Keithley 195 and 195A multimeters"),
    },
    "polarograph": {
        "methodscript": Driver(MethodScriptSettings, MethodScript, "PalmSens EmStat Pico and EmStat4", FROM_MANUAL),
        "rodeostat": Driver(RodeostatSettings, Rodeostat, "IO Rodeo Rodeostat", OUTSIDE_CLIENT),
    },
}
_BY_HAND: Mapping[str, Mapping[str, Driver]] = {
    "burette": {"manual": Driver(ManualBuretteSettings, ManualBurette, "Any burette that you read", "worked by hand")},
    "meter": {"manual": Driver(ManualMeterSettings, ManualMeter, "Any meter that you read", "worked by hand")},
}


def driver_names(role: str) -> list[str]:
    """The built-in drivers, then those of other packages. Imports none of the latter."""
    return list(dict.fromkeys([*DRIVERS[role], *_BY_HAND.get(role, ()), *sorted(_plugins(role))]))


def find_driver(role: str, name: object) -> Driver:
    """A built-in driver comes first, so that no plugin can harm a bench that does not name it."""
    if isinstance(name, str) and (built_in := DRIVERS[role].get(name) or _BY_HAND.get(role, {}).get(name)):
        return built_in
    if name is None:
        raise DriverError(f"The {role} has no `driver` key: add it, naming one of {', '.join(driver_names(role))}.")
    if not isinstance(name, str) or not (entry := _plugins(role).get(name)):
        raise DriverError(f"Unknown {role} driver {name!r}: {suggest(str(name), driver_names(role))}")
    try:
        driver = entry.load()
        if not isinstance(driver, Driver) or not issubclass(driver.settings, PortSettings):
            raise TypeError("it is not a Driver whose settings are PortSettings")
    except (Exception, SystemExit) as error:  # Importing another package can fail in any way.
        raise _broken(f"{name!r} ({entry.value})", error) from error
    return driver


def check_settings(role: Role, settings: Mapping[str, Any]) -> PortSettings:
    """Validate a bench file's table without opening anything. `port` may be absent, as on a simulated bench."""
    model = find_driver(role, settings.get("driver")).settings
    return validated(model, dict(settings), DriverError, f"In [{role}], ")


def open_burette(
    settings: Mapping[str, Any], clock: Clock, transport: Transport | None = None, transcript: Destination | None = None
) -> Burette:
    """Connect to a burette, on `transport` if given and else on its port. Closing the burette closes either.

    Every byte is recorded in `transcript`, if given, which is a new file or a part of a shared one.
    """
    return _open("burette", settings, clock, transport, transcript)


def open_meter(
    settings: Mapping[str, Any], clock: Clock, transport: Transport | None = None, transcript: Destination | None = None
) -> Meter:
    """As `open_burette`, for a meter."""
    return _open("meter", settings, clock, transport, transcript)


def open_polarograph(
    settings: Mapping[str, Any], clock: Clock, transport: Transport | None = None, transcript: Destination | None = None
) -> Polarograph:
    """As `open_burette`, for a polarograph."""
    return _open("polarograph", settings, clock, transport, transcript)


def _open(
    role: Role, settings: Mapping[str, Any], clock: Clock, transport: Transport | None, transcript: Destination | None
) -> Any:
    checked = check_settings(role, settings)
    if not checked.wired:
        return find_driver(role, checked.driver).connect(checked, cast(Transport, None), clock)
    if transport is None and not checked.port:
        raise DriverError(f'The {role} has no `port` key: add it, as in port = "COM3" or port = "/dev/ttyUSB0".')
    name = checked.describe(role)
    link = Reopenable(lambda: transport or open_port(checked.port, checked.baud, checked.framing), name)
    try:
        connect = find_driver(role, checked.driver).connect
        if transcript:
            recorder = Recorder(transcript, role, settings, clock)
            driver = RecordedDriver(connect(checked, RecordedTransport(link, recorder), clock), recorder)
        else:
            driver = connect(checked, link, clock)
    except Exception as error:  # A plugin's constructor can fail in any way, and the port must be freed.
        link.close()
        if isinstance(error, DriverError) or checked.driver in DRIVERS[role]:
            raise
        raise _broken(repr(checked.driver), error) from error
    return Reconnectable(driver, link, name, prepare_again=role != "burette")


def _plugins(role: str) -> Mapping[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=f"equipoint.{role}s")}


def _broken(plugin: str, error: BaseException) -> DriverError:
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return DriverError(f"The plugin {plugin} is broken ({cause}): update or remove its package.")
