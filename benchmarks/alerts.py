"""The alert rules at their default settings, on measured data with and without injected faults.

    python -m benchmarks.alerts DATA [--cache FOLDER] [CASE ...]

docs/alerts.md says what is measured. The forecasts take nearly all the time; with --cache they are
kept, so that a change to a rule is tried in a few minutes. Empty the cache when the models change.
"""

import argparse
import copy
import math
import pickle
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tickcast.adapters.files import FileOptions, read_table
from tickcast.models import Observation, build_forecaster
from tickcast.streamer.alerts.changes import Alert, AlertLog
from tickcast.streamer.alerts.evidence import Evidence
from tickcast.streamer.alerts.settings import AlertSettings
from tickcast.streamer.alerts.watch import Watch
from tickcast.streamer.config import Site
from tickcast.streamer.core.inputs import Inputs
from tickcast.streamer.core.scores import Pending
from tickcast.streamer.core.ticks import Tick
from tickcast.streamer.offline.jobs import TargetOptions, job_from_table
from tickcast.streamer.times import DAY_S, iso, parse_time

FAULTS_APART_S = 5 * DAY_S + 7 * 3600 + 1200
GOOD_SHARE_OF_PEAK = 0.2


@dataclass(frozen=True)
class Case:
    data: str
    kind: str
    target: str
    inputs: tuple[str, ...]
    start: str
    end: str
    real_faults: tuple[tuple[str, str], ...] = ()


PLACES = {
    "pv_aarhus": ("5min", 56.173, 10.206, "Europe/Copenhagen"),
    "pv_golden_serf_east": ("15min", 39.742, -105.173, "America/Denver"),
    "pv_us_28kw": ("5min", 33, -118.5, "America/Los_Angeles"),
    "pv_us_7kw": ("5min", 34, -118.5, "America/Los_Angeles"),
    "wind_la_haute_borne": ("10min", 48.4497, 5.5896, "Europe/Paris"),
    "demand_peru_sein": ("30min", -12.05, -77.04, "America/Lima"),
}
# Inverter 1 was off in December, and the output in January and February looks like snow.
WINTER = (("2025-12-16", "2025-12-20"), ("2026-01-03", "2026-01-10"), ("2026-02-06", "2026-02-23"))
ARC_FAULT = (("2025-03-14", "2025-04-24"),)
INVERTER_1, INVERTER_2 = (("pv_aarhus", "pv", name) for name in ("power_w", "power_inv2_w"))
WITH_WEATHER = ("2025-08-12", "2026-04-13", WINTER)
WIND = ("wind_la_haute_borne", "wind", "power_w")
CASES = {
    "pv-west": Case(*INVERTER_1, ("poa_wm2",), *WITH_WEATHER),
    "pv-east": Case(*INVERTER_1, ("poa_east_wm2",), *WITH_WEATHER),
    "pv-both": Case(*INVERTER_1, ("poa_wm2", "poa_east_wm2"), *WITH_WEATHER),
    "pv-other-roof": Case(*INVERTER_2, ("poa_wm2",), *WITH_WEATHER),
    "pv-sibling": Case(*INVERTER_2, ("power_w",), "2024-09-12", "2025-09-01", ARC_FAULT),
    "pv-satellite": Case(
        "pv_golden_serf_east", "pv", "power_w", ("ghi_satellite_wm2",), "2016-07-01", "2016-10-14"
    ),
    "pv-alone": Case("pv_us_28kw", "pv", "power_w", (), "2019-01-01", "2019-03-01"),
    "pv-alone-2": Case("pv_us_7kw", "pv", "power_w", (), "2016-03-05", "2016-05-05"),
    "wind": Case(*WIND, ("wind_speed_ms", "wind_dir_deg"), "2015-01-01", "2016-01-01"),
    "wind-alone": Case(*WIND, (), "2014-01-01", "2014-04-01"),
    "load": Case("demand_peru_sein", "load", "demand_mw", (), "2020-01-01", "2020-07-01"),
}
SUMMER_MONTHS = {
    **dict.fromkeys(["pv-west", "pv-both", "pv-other-roof"], ("2025-08-15", "2025-09-15")),
    "pv-sibling": ("2025-07-01", "2025-08-01"),
    "pv-satellite": ("2016-08-01", "2016-09-01"),
}
TURBINES = [f"power_r807{number}_w" for number in (11, 21, 36, 90)]


class Forecasts:
    """The engine up to the point where the rules come in."""

    def __init__(self, site: Site, case: Case) -> None:
        self._target, self._task = case.target, site.task(case.target)
        model = site.targets[case.target].model
        self._forecaster = build_forecaster(model, self._task)
        self._inputs, self._pending = Inputs(site.signals, site.tick_s), Pending(self._task.steps)

    def step(self, tick: Tick) -> Evidence:
        task, inputs = self._task, self._inputs
        inputs.update(tick)
        value, ahead = tick.values.get(self._target, math.nan), inputs.ahead(tick, (), task.steps)
        observation = Observation(tick.time, value, inputs.measured(tick, task.inputs), ahead)
        self._forecaster.learn(observation)
        forecast = replace(self._forecaster.forecast(), weights={})
        due = self._pending.exchange(tick.time // task.tick_s, forecast, not math.isnan(value))
        return Evidence(observation, tick.values, due, forecast, accepted=False)


@dataclass
class Recording:
    evidence: list[Evidence]
    good: list[bool]
    """Whether the target, left healthy, was above a fifth of its peak."""
    stops: dict[int, list[Evidence]]
    """By the tick at which a fault begins: two hours of zeros, as the forecaster followed them."""


def load(case: Case, folder: Path) -> tuple[Site, list[Tick]]:
    place = dict(zip(("tick", "latitude", "longitude", "timezone"), PLACES[case.data], strict=True))
    chosen = TargetOptions(case.target, case.kind, case.inputs, **place)
    job = job_from_table(read_table(folder / f"{case.data}.csv.gz", columns=chosen.columns), chosen)
    start, end = parse_time(case.start), parse_time(case.end)
    return job.site, [tick for tick in job.replay if start <= tick.time < end]


def record(case: Case, site: Site, ticks: list[Tick]) -> Recording:
    values = np.array([tick.values.get(case.target, math.nan) for tick in ticks])
    good = (values > GOOD_SHARE_OF_PEAK * np.nanquantile(values, 0.999)).tolist()
    forecasts, recording = Forecasts(site, case), Recording([], good, {})
    next_fault, count = ticks[0].time + 7 * DAY_S, 7200 // site.tick_s
    for index, tick in enumerate(ticks):
        if tick.time >= next_fault and sum(good[index : index + count // 2]) == count // 2:
            next_fault, follower = tick.time + FAULTS_APART_S, copy.deepcopy(forecasts)
            recording.stops[index] = [
                follower.step(replace(each, values={**each.values, case.target: 0.0}))
                for each in ticks[index : index + count]
            ]
        recording.evidence.append(forecasts.step(tick))
    return recording


def recorded(name: str, folder: Path, cache: Path | None) -> tuple[Site, Recording]:
    case = CASES[name]
    site, ticks = load(case, folder)
    if cache is None:
        return site, record(case, site, ticks)
    file = cache / f"{name}.pickle"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(vars(record(case, site, ticks))))
    return site, Recording(**pickle.loads(file.read_bytes()))


def scaled(evidence: Iterable[Evidence], target: str, factor: float) -> Iterator[Evidence]:
    """With the target times `factor`. NaN takes its readings away."""
    for each in evidence:
        value = each.observation.value * factor
        values = {name: own for name, own in each.values.items() if name != target}
        values |= {} if math.isnan(value) else {target: value}
        yield replace(each, observation=replace(each.observation, value=value), values=values)


def fired(watch: Watch, evidence: Iterable[Evidence], rule: str) -> list[bool]:
    """Whether a rule fires in each tick, on a copy of the watch."""
    watch = copy.deepcopy(watch)
    return [rule in watch.step(each).firing for each in evidence]


def is_real_fault(case: Case, time: int, days_before: int = 0) -> bool:
    spans = ((parse_time(start), parse_time(end)) for start, end in case.real_faults)
    return any(start - days_before * DAY_S <= time < end for start, end in spans)


class Trial:
    """One case: its alerts as measured, and how soon each injected fault is caught."""

    def __init__(self, case: Case, site: Site, recording: Recording) -> None:
        self.case, self.recording, self.tick_s = case, recording, site.tick_s
        self.alerts: list[Alert] = []
        self.expected: list[float] = []
        self.minutes: dict[str, list[float]] = defaultdict(list)
        self.lasted: list[bool] = []
        self.seconds = 0.0
        target, log = case.target, AlertLog("site")
        unit, settings = site.signals[target].tick_unit.symbol, site.targets[target].alerts
        watch = Watch(site.task(target), settings, target, unit, site.signals)
        copy.deepcopy(watch).step(recording.evidence[0])  # Keeps imports out of the timing.
        for index, evidence in enumerate(recording.evidence):
            now = evidence.observation.time
            if index in recording.stops and not is_real_fault(case, now, days_before=7):
                self._inject(watch, index)
            started = time.process_time()
            verdict = watch.step(evidence)
            self.seconds += time.process_time() - started
            self.expected.append(verdict.expected)
            self.alerts += log.changes(now + site.tick_s, {target: verdict.firing})

    def _inject(self, watch: Watch, index: int) -> None:
        case, stop, count = self.case, self.recording.stops[index], 7 * DAY_S // self.tick_s
        week, good = self.recording.evidence[index : index + count], self.recording.good[index:]

        def note(fault: str, firing: list[bool], counts: list[bool] | None = None) -> None:
            ticks = firing.index(True) + 1 if True in firing else math.inf
            if counts and True in firing:
                ticks = sum(counts[: int(ticks)])
            self.minutes[fault].append(ticks * self.tick_s / 60)

        note("zeros, by deviation", fired(watch, stop, "deviation"))
        note("silence, by stale", fired(watch, scaled(stop, case.target, math.nan), "stale"))
        if case.inputs:
            for fault, factor in (("zeros", 0.0), ("silence", math.nan)):
                evidence = scaled(stop, case.target, factor)
                note(f"{fault}, by underperformance", fired(watch, evidence, "underperformance"))
        if case.inputs and len(week) == count:
            firing = fired(watch, scaled(week, case.target, 2 / 3), "underperformance")
            note("a third lost", firing, good)
            self.lasted.append(firing[-1])

    def daily_mape(self, start: str, end: str, floor: float) -> float:
        """The mean over days, of the ticks above `floor` as a share of the peak."""
        values = np.array([each.observation.value for each in self.recording.evidence])
        times = np.array([each.observation.time for each in self.recording.evidence])
        counted = (values > floor * np.nanmax(values)) & np.isfinite(self.expected)
        counted &= (times >= parse_time(start)) & (times < parse_time(end))
        errors = np.abs(np.array(self.expected)[counted] / values[counted] - 1)
        days = times[counted] // DAY_S
        return float(np.mean([errors[days == day].mean() for day in np.unique(days)]))


def turbine_stops(case: Case, folder: Path) -> np.ndarray:
    """The times at which one turbine of the wind farm made under a third of the second best."""
    if case.kind != "wind":
        return np.empty(0)
    table = read_table(folder / f"{case.data}.csv.gz", FileOptions(), TURBINES)
    powers = np.sort(np.nan_to_num([table.columns[name] for name in TURBINES]), axis=0)
    return table.times[(powers[0] < powers[-2] / 3) & (powers[-2] > 200_000)]


def is_false(alert: Alert, case: Case, stops: np.ndarray) -> bool:
    """Whether it reports a loss or a deviation that the data give no cause for."""
    return (
        alert.rule in ("deviation", "underperformance")
        and not alert.message.startswith("Outage")
        and not is_real_fault(case, alert.time)
        and not ((stops > alert.time - 3600) & (stops < alert.time)).any()
    )


def report(name: str, trial: Trial, stops: np.ndarray, verbose: bool) -> None:
    case, evidence = trial.case, trial.recording.evidence
    months = sum(not is_real_fault(case, each.observation.time) for each in evidence)
    months *= trial.tick_s / (30 * DAY_S)
    print(f"\n{name}: {months:.1f} months, {1e6 * trial.seconds / len(evidence):.0f} µs a tick")
    rules = AlertSettings.model_fields
    raised = [each for each in trial.alerts if each.state == "firing"]
    counts = Counter(each.rule for each in raised if not is_real_fault(case, each.time))
    print("  alerts a month:", ", ".join(f"{rule} {counts[rule] / months:.1f}" for rule in rules))
    false = sum(is_false(each, case, stops) for each in raised)
    print(f"  false alerts: {false}, or {false / months:.1f} a month")
    for fault, minutes in trial.minutes.items():
        goal = 60 if fault == "a third lost" else 15 if "underperformance" in fault else 30
        print(
            f"  {fault}: {sum(each <= goal for each in minutes)} of {len(minutes)} within "
            f"{goal} min, median {np.median(minutes):g}, longest {max(minutes):g}"
        )
    if trial.lasted:
        print(f"  a third lost, firing a week later: {sum(trial.lasted)} of {len(trial.lasted)}")
    if month := SUMMER_MONTHS.get(name):
        over_0, over_5 = (trial.daily_mape(*month, floor) for floor in (0, 0.05))
        print(f"  daily MAPE from {month[0]}: {over_0:.2%}, above 5% of the peak {over_5:.2%}")
    for each in trial.alerts:
        is_real = each.rule == "underperformance" and is_real_fault(case, each.time)
        if is_real or (verbose and each in raised):
            print(f"  {iso(each.time)} {each.rule} {each.state}: {each.message.split('. ')[0]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with the measured series")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--cache", type=Path, help="a folder of your own, to keep forecasts in")
    parser.add_argument("--verbose", action="store_true", help="list every alert")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.cases) - CASES.keys():
        parser.error(f"there is no case {', '.join(unknown)}; choose from {', '.join(CASES)}")
    for name in arguments.cases or CASES:
        trial = Trial(CASES[name], *recorded(name, arguments.data, arguments.cache))
        report(name, trial, turbine_stops(trial.case, arguments.data), arguments.verbose)


if __name__ == "__main__":
    main()
