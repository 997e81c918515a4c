// Arithmetic on the rows that the filters leave.

import { DAY } from "../report.js";

/** The times and columns from `since` to `until`, within `hours`, which may span midnight. */
export function selectRows({ times, columns }, since, until, [start, end]) {
  const length = (end - start + DAY) % DAY || DAY;
  const rows = [];
  times.forEach((time, row) => time >= since && time < until && (time - start + DAY) % DAY < length && rows.push(row));
  const pick = (values) => (rows.length === times.length ? values : values.subarray(0, rows.length).map((_, i) => values[rows[i]]));
  return {
    times: pick(times),
    shareOfDay: length / DAY,
    columns: columns.map((column) => described({ ...column, values: pick(column.values) })),
  };
}

function described(column) {
  const ordered = column.values.slice().sort(); // NaN goes last.
  const sorted = ordered.subarray(0, ordered.findLastIndex((value) => !isNaN(value)) + 1);
  const count = sorted.length;
  const mean = sorted.reduce((sum, value) => sum + value, 0) / count;
  const std = count > 1 ? Math.sqrt(sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1)) : NaN;
  const [min, q25, median, q75, max] = [0, 0.25, 0.5, 0.75, 1].map((level) => {
    const position = level * (count - 1);
    const [low, high] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
    return low + (position % 1) * (high - low);
  });
  return { ...column, sorted, count, mean, std, min, q25, median, q75, max };
}

export function rowsWhere(values, test) {
  const rows = [];
  values.forEach((value, row) => test(value, row) && rows.push(row));
  return rows;
}

export const outlierRows = ({ values, mean, std }, sigma) => rowsWhere(values, (value) => Math.abs(value - mean) > sigma * std);

export const sharedRows = (first, second) => rowsWhere(first.values, (value, row) => !isNaN(value + second.values[row]));

export function correlation(first, second) {
  const rows = sharedRows(first, second);
  const [a, b] = [first.values, second.values];
  const mean = (term) => rows.reduce((sum, row) => sum + term(row), 0) / rows.length;
  const [meanA, meanB] = [mean((row) => a[row]), mean((row) => b[row])];
  const spread = Math.sqrt(mean((row) => (a[row] - meanA) ** 2) * mean((row) => (b[row] - meanB) ** 2));
  return mean((row) => (a[row] - meanA) * (b[row] - meanB)) / spread;
}

/** At most `count` items, in order. The golden ratio keeps them out of step with the day. */
export function sample(items, count) {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, i) => items[Math.floor(((i + ((i * 0.618034) % 1)) * items.length) / count)]);
}

/** The values in each `span` of time that holds any, with the rows of the lowest and the highest. */
export function buckets(times, values, span) {
  const found = [];
  let last;
  values.forEach((value, row) => {
    if (isNaN(value)) return;
    const start = Math.floor(times[row] / span) * span;
    if (last?.start !== start) found.push((last = { start, count: 0, sum: 0, low: row, high: row }));
    last.count += 1;
    last.sum += value;
    if (value < values[last.low]) last.low = row;
    if (value > values[last.high]) last.high = row;
  });
  return found;
}
