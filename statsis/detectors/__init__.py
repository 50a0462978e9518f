"""The registry of detectors. Everything that lists or checks them starts here."""

from statsis.detectors.ar1 import Ar1
from statsis.detectors.base import Detector
from statsis.detectors.clusters.clu import Clu
from statsis.detectors.clusters.pau import Pau
from statsis.detectors.clusters.scan import Scan
from statsis.detectors.clusters.space_time import SpaceTime
from statsis.detectors.control_charts.cusum import Cusum
from statsis.detectors.control_charts.ewma import Ewma
from statsis.detectors.control_charts.moving_average import MovingAverage
from statsis.detectors.control_charts.shewhart import Shewhart
from statsis.detectors.ears.c1 import EarsC1
from statsis.detectors.ears.c2 import EarsC2
from statsis.detectors.ears.c3 import EarsC3
from statsis.detectors.endemic_channel import EndemicChannel
from statsis.detectors.farrington import Farrington
from statsis.detectors.fdr.addis import Addis
from statsis.detectors.fdr.lord import Lord
from statsis.detectors.fdr.saffron import Saffron
from statsis.detectors.growth import Growth
from statsis.detectors.mem import Mem
from statsis.detectors.msj import Msj
from statsis.detectors.rt import Rt
from statsis.detectors.sast import Sast
from statsis.detectors.sast_robust import SastRobust
from statsis.detectors.stopping import Stopping
from statsis.detectors.threshold import Threshold
from statsis.errors import InputError, suggestion

_ALL: list[type[Detector]] = [
    SastRobust,
    Growth,
    Farrington,
    Threshold,
    Sast,
    *(Lord, Saffron, Addis),
    Rt,
    *(EarsC1, EarsC2, EarsC3),
    *(Shewhart, Cusum, Ewma, MovingAverage),
    Msj,
    Ar1,
    Stopping,
    *(Clu, Pau, Scan, SpaceTime),
    Mem,
    EndemicChannel,
]
DETECTORS = {detector.name: detector for detector in _ALL}


def find(name: str) -> type[Detector]:
    try:
        return DETECTORS[name.strip().lower()]
    except KeyError:
        hint = suggestion(name, DETECTORS) or f"; choose from {', '.join(DETECTORS)}"
        raise InputError(f'there is no detector "{name}"{hint}') from None
