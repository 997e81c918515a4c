// How the daemon is doing: its problems, the feeds and the sinks.

import { byId, element, fill, notice, show, table } from "../dom.js";
import { counted, roughly, whole, words } from "../format.js";

const MAX_PROBLEMS = 5;

export function showStatus(tone, text) {
  byId("status").className = `pill ${tone}`;
  fill("status", text);
}

export function showHealth(health, clock, isOld) {
  if (health.status === "stopped") showStatus("bad", "Stopped");
  else if (isOld) showStatus("warn", "Out of date");
  else if (health.status === "degraded") showStatus("warn", "Degraded");
  else if (health.catching_up.length) showStatus("warn", "Catching up");
  else showStatus("good", clock === "event" ? "Replay" : "Live");
  showProblems(health.problems);
  showSinks(Object.entries(health.sinks));
}

function showProblems(problems) {
  const worst = [...problems].sort((a, b) => b.stops_work - a.stops_work).slice(0, MAX_PROBLEMS);
  const more = problems.length - worst.length;
  fill(
    "problems",
    worst.map((each) => notice(each.stops_work ? "bad" : "warn", `${each.subject}:`, each.text)),
    more > 0 &&
      notice("warn", `And ${counted(more, "more problem")}.`, "The health check lists all."),
  );
}

function showSinks(sinks) {
  const loss = (count) => (count ? element("span.pill.warn", whole(count)) : "0");
  const rows = sinks.map(([name, each]) => [
    name,
    whole(each.queued),
    loss(each.dropped),
    loss(each.refused),
  ]);
  fill("sinks", table(["To", "Waiting", "Dropped", "Refused"], rows));
  show("delivery", sinks.length);
}

export function showFeeds(feeds) {
  const rows = feeds.map((feed) => [
    feed.signal,
    feed.age_s === null ? element("span.pill.warn", "None yet") : `${roughly(feed.age_s)} ago`,
    rejections(feed),
  ]);
  fill("feeds", table(["Signal", "Last reading", "Rejected"], rows));
}

function rejections({ rejected, details = {} }) {
  const lines = Object.entries(rejected).map(([reason, count]) =>
    element("div", `${words(reason)}: ${whole(count)}`, element("small", details[reason])),
  );
  return lines.length ? lines : "0";
}
