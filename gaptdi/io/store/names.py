from gaptdi.io.store.runs import MAIN_SETTINGS as MAIN_SETTINGS  # FORWARD
from gaptdi.io.store.runs import folder_name as folder_name  # FORWARD
from gaptdi.io.store.runs import safe_name as safe_name  # FORWARD
