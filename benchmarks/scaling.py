"""Whether ten times the missions, or ten times the gaps, cost about ten times the time."""

import functools
import logging

import gaptdi
from benchmarks.timing import best, pin_to_one_core

STUDIES = {
    "augment": gaptdi.augment,
    "segments": gaptdi.segments,
    "causes": gaptdi.causes,
    "compare": lambda scenario: gaptdi.compare(scenario, scenario),
    "sensitivity": gaptdi.sensitivity,
    "impact": functools.partial(gaptdi.impact, tone="3mHz"),
}


def seconds(study, missions, gaps):
    changes = {"planned.short.duration": "5 s", "planned.short.rate_per_year": gaps // 4}
    scenario = gaptdi.load_scenario("baseline", set=changes, realizations=missions)
    return best(lambda: study(scenario), 1)[0]


def main():
    logging.disable()
    pin_to_one_core()
    print("\n| study | 100 missions of 10,000 gaps, s | 10 times the missions | the gaps |")
    print("|---|--:|--:|--:|")
    for name, study in STUDIES.items():
        seconds(study, 2, 10_000)  # so that no run pays for an import
        small = min(seconds(study, 100, 10_000) for _ in range(3))
        more = [seconds(study, 1_000, 10_000), seconds(study, 100, 100_000)]
        ratios = " | ".join(f"{time / small:.1f}" for time in more)
        print(f"| `{name}` | {small:.2f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
