"""equipoint for notebooks and scripts. See docs/python.md.

These names, and those of `equipoint.drivers.plugin`, are kept in every later release. All other modules are private.
"""

from ..common.errors import EquipointError
from ._curves import analyze, read_file
from ._results import Curve, Estimate, Result
from ._runs import Store, demo, run

__all__ = ["Curve", "EquipointError", "Estimate", "Result", "Store", "analyze", "demo", "read_file", "run"]
