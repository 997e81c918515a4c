"""What the models cost in CPU time and memory, each figure beside its reference in one run.

python -m benchmarks.cost DATA [backtest] [tick] [age]
"""

import argparse
import pickle
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

from tickcast.models import Forecaster, Observation, build_forecaster

from .reference.cases import CASES, Case
from .reference.peer import score_peer

DAY_GRID_MIN = (5, 10, 15, 30, 45, 60, 90, 120, 180, 240, 360, 540, 720, 900, 1080, 1260, 1440)


def time_backtest(folder: Path) -> None:
    """A whole `tickcast backtest`, start-up and files included, against the peer's fits alone."""
    case = CASES["ghi_lyngby"]
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "readings.csv")
        case.readings(folder).to_csv(source)
        command = [Path(sys.executable).with_name("tickcast"), "backtest", source]
        command += [f"--out={scratch}/out", f"--target={case.target}", f"--kind={case.kind}"]
        command += [f"--latitude={case.position[0]}", f"--longitude={case.position[1]}"]
        command += [f"--inputs={','.join(case.inputs)}", f"--timezone={case.timezone}"]
        command += ["--horizons=" + ",".join(f"{minutes}min" for minutes in case.horizons_min)]
        ticks, before = case.ticks(folder), resource.getrusage(resource.RUSAGE_CHILDREN)
        # At the same time, so that both meet the same machine.
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as backtest:
            started = time.process_time()
            figures = score_peer(case, ticks)
            peer = time.process_time() - started
        if backtest.returncode:
            sys.exit("the backtest failed")
    ours = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
    print(f"backtest {ours:.0f} s, LightGBM {peer:.0f} s, ratio {ours / peer:.2f}")
    print("LightGBM's RMSE:", ", ".join(f"{each['rmse']:.2f}" for each in figures))


def feed(forecaster: Forecaster, observations: list[Observation], curve: int = 0) -> float:
    """CPU seconds to learn from these ticks and to forecast at each."""
    started = time.process_time()
    for observation in observations:
        forecaster.learn(observation)
        forecaster.forecast()
        if curve:
            forecaster.curve(curve)
    return time.process_time() - started


def race(runs: dict[str, tuple[Forecaster, list[Observation]]], curve: int = 0) -> None:
    """The forecasters take turns, so that a change in the machine's load meets them all."""
    seconds, count = dict.fromkeys(runs, 0.0), min(len(ticks) for _, ticks in runs.values())
    for start in range(0, count, 24):
        for name, (forecaster, observations) in runs.items():
            seconds[name] += feed(forecaster, observations[start : start + 24], curve)
    first = next(iter(seconds.values()))
    for name, (forecaster, _) in runs.items():
        checkpoint = pickle.dumps(forecaster)
        tracemalloc.start()
        restored = pickle.loads(checkpoint)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        del restored
        print(
            f"{name:>10}: {1000 * seconds[name] / count:.2f} ms a tick "
            f"({seconds[name] / first:.2f} of the first), {held / 1e6:.1f} MB in memory, "
            f"checkpoint {len(checkpoint) / 1e6:.1f} MB"
        )


def on_day_grid(case: Case, folder: Path) -> tuple[Case, list[Observation]]:
    grid = tuple(minutes for minutes in DAY_GRID_MIN if minutes % case.tick_min == 0)
    case = replace(case, horizons_min=grid)
    return case, list(case.observations(case.ticks(folder)))


def time_tick(folder: Path) -> None:
    case, observations = on_day_grid(replace(CASES["pv_us_28kw"], days=35), folder)
    split = 30 * case.day
    runs = {}
    for model in ("ensemble", "lite"):
        runs[model] = build_forecaster(model, case.task()), observations[split:]
        feed(runs[model][0], observations[:split])
    print("PV at 5-minute ticks with 17 horizons, after 30 days")
    copies = pickle.loads(pickle.dumps(runs))
    race(runs)
    print("The same with a 48-hour curve at each tick, as in the daemon")
    race(copies, curve=2 * case.day)


def time_age(folder: Path) -> None:
    case, observations = on_day_grid(CASES["load_peru"], folder)
    forecaster, month, runs, fed = build_forecaster("ensemble", case.task()), 30 * case.day, {}, 0
    for number in (2, 12):
        start = (number - 1) * month
        feed(forecaster, observations[fed:start])
        copy, fed = pickle.loads(pickle.dumps(forecaster)), start
        runs[f"month {number}"] = copy, observations[start : start + month]
    print("Load at 30-minute ticks with 13 horizons")
    race(runs)


def main() -> None:
    parts = {"backtest": time_backtest, "tick": time_tick, "age": time_age}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the measured series")
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in args.parts or parts:
        parts[name](args.data)


if __name__ == "__main__":
    main()
