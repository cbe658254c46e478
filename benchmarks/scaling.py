"""Whether ten times the missions, or ten times the gaps, cost about ten times the time."""

import functools
import logging
import tempfile

import gaptdi
from benchmarks.timing import best, pin_to_one_core

STUDIES = {
    "augment": gaptdi.augment,
    "segments": gaptdi.segments,
    "causes": gaptdi.causes,
    "compare": lambda scenario: gaptdi.compare(scenario, scenario),
    "sensitivity": gaptdi.sensitivity,
    "impact": functools.partial(gaptdi.impact, tone="3mHz"),
    "budget": functools.partial(gaptdi.budget, vary="unplanned.environmental.duration"),
    "optimize": functools.partial(gaptdi.optimize, vary="planned.long.duration=1h..4h"),
    # The precision is out of reach, so the missions that it may draw set its work.
    "risk": lambda scenario: gaptdi.risk(
        scenario, below="78%", precision="1%", max_missions=20 * scenario.realizations
    ),
}


def scenario_of(missions, gaps):
    changes = {"planned.short.duration": "5 s", "planned.short.rate_per_year": gaps // 4}
    return gaptdi.load_scenario("baseline", set=changes, realizations=missions)


def seconds(study, missions, gaps):
    scenario = scenario_of(missions, gaps)
    return best(lambda: study(scenario), 1)[0]


def seconds_to_fit(gaps):
    with tempfile.TemporaryDirectory() as folder:
        log = f"{folder}/log.csv"
        gaptdi.export(scenario_of(1, gaps), log, variable="telemetry")
        return best(lambda: gaptdi.fit(log), 2)[0]


def main():
    logging.disable()
    pin_to_one_core()
    print("\n| study | 100 missions of 10,000 gaps, s | 10 times the missions | the gaps |")
    print("|---|--:|--:|--:|")
    for name, study in STUDIES.items():
        small = min(seconds(study, 100, 10_000) for _ in range(3))
        more = [seconds(study, 1_000, 10_000), seconds(study, 100, 100_000)]
        ratios = " | ".join(f"{time / small:.1f}" for time in more)
        print(f"| `{name}` | {small:.2f} | {ratios} |", flush=True)
    small = seconds_to_fit(10_000)
    print(f"| `fit`, of one log | {small:.2f} | | {seconds_to_fit(100_000) / small:.1f} |")


if __name__ == "__main__":
    main()
