// The forecast between its horizons.
//
// Far out they are hours apart, and straight lines would cut off noon and light up the night. So
// the mean follows the forecast's fine curve, and the bands are carried along with it.

import { seconds } from "../format.js";

const EDGES = ["q05", "q25", "q75", "q95"];
const SOLAR_KINDS = ["pv", "ghi", "dni"];
/** Two horizons in twilight say nothing about the spread at the noon between them. */
const MAX_STRETCH = 4;

/** Points in time order, with a mean, and with the bands' edges wherever those can be told. */
export function fanPoints({ forecast, curve }, target) {
  const horizons = forecast.map((point) => ({ ...point, time: seconds(point.time) }));
  const fine = (curve?.mean ?? []).map((mean, i) => ({
    time: seconds(curve.start) + i * curve.step_s,
    mean,
  }));
  return horizons.flatMap((after, i) => {
    const before = horizons[i - 1];
    const between = fine.filter(({ time }) => time < after.time && !(time <= before?.time));
    return [
      ...between.map((point) => (before ? withBands(point, before, after, target) : point)),
      after,
    ];
  });
}

function withBands({ time, mean }, before, after, { kind, capacity }) {
  const share = (time - before.time) / (after.time - before.time);
  const straight = (field) => before[field] + share * (after[field] - before[field]);
  let carry = (value) => value + mean - straight("mean");
  if (SOLAR_KINDS.includes(kind)) {
    // Under the sun the spread grows with the output, and there is none at night.
    if (mean <= 0) carry = () => mean;
    else if (mean > MAX_STRETCH * Math.max(before.mean, after.mean)) return { time, mean };
    else if (straight("mean") > 0) carry = (value) => (value * mean) / straight("mean");
  }
  const floor = Math.min(before.q05, after.q05, mean) >= 0 ? 0 : -Infinity;
  const ceiling = Math.max(capacity ?? Infinity, before.q95, after.q95, mean);
  const edges = EDGES.map((edge) => [
    edge,
    Math.min(Math.max(carry(straight(edge)), floor), ceiling),
  ]);
  return { time, mean, ...Object.fromEntries(edges) };
}
