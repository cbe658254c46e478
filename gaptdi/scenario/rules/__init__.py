"""When each event of a source starts and ends. To add a rule, write its module and list it here."""

from gaptdi.scenario.rules.deferral import Deferral
from gaptdi.scenario.rules.during import During
from gaptdi.scenario.rules.profile import Profile
from gaptdi.scenario.rules.queue import Queue
from gaptdi.scenario.rules.reset_by import ResetBy
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.rules.spares import Spares
from gaptdi.scenario.rules.wait_for import WaitFor

RULES: tuple[type[Rule], ...] = (Deferral, During, WaitFor, Queue, Profile, ResetBy, Spares)
