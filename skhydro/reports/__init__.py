"""One function for each question: files or data go in, and a `Report` comes out.

Each function does the work of the command of the same name, and its arguments are named
after that command's flags: ``--load-channel MW`` is ``load_channel="MW"``.
"""

from skhydro.reports._cavitation import report_cavitation
from skhydro.reports._damage import report_damage
from skhydro.reports._demo._all import report_demo
from skhydro.reports._health import report_health
from skhydro.reports._orbit import report_orbit
from skhydro.reports._report import Report
from skhydro.reports._status import report_status
from skhydro.reports._steady import report_steady
from skhydro.reports._survey import report_survey

__all__ = [
    "Report",
    "report_cavitation",
    "report_damage",
    "report_demo",
    "report_health",
    "report_orbit",
    "report_status",
    "report_steady",
    "report_survey",
]
