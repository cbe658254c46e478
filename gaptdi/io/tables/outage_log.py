from gaptdi.io.logs.scenario_log import read_log as read_log  # FORWARD
