"""When the events of a source fall due. To add a process, write its module and list it here."""

from gaptdi.scenario.processes.known import Known, Logged
from gaptdi.scenario.processes.periodic import Periodic
from gaptdi.scenario.processes.poisson import Poisson
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.processes.triggered import Triggered
from gaptdi.scenario.processes.wear import Wear

PROCESSES: tuple[type[Process], ...] = (Periodic, Poisson, Known, Logged, Wear, Triggered)
