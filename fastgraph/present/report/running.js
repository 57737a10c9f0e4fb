// Scheduled against observed running times.

const observed = data.routes.some((route) => route.running.some((hour) => hour.scheduled_s !== null));

function listShortTimes() {
  for (const part of document.querySelectorAll(".observed")) part.hidden = !observed;
  const hours = data.routes.flatMap((route) => route.running.filter((hour) => hour.scheduled_s !== null).map((hour) => ({ route, ...hour })));
  const lack = (hour) => hour.median_s - hour.scheduled_s;
  const short = hours.filter((hour) => lack(hour) >= 60).sort((a, b) => lack(b) * b.runs - lack(a) * a.runs);
  const listed = short.slice(0, 30);
  byId("short-note").textContent =
    `In ${count(short.length)} of the ${count(hours.length)} hours observed on all routes, the typical bus takes at least a minute more than the feed allows.` +
    (short.length ? ` These ${count(listed.length)} add up to most delay.` : "");
  fillTable(
    "short-table",
    ["Line", "To", "Leaving", "Buses seen", "Scheduled (min)", "Typical (min)", "85 in 100 take at most", "Too little by"],
    listed.map((hour) =>
      tableRow([
        lines[hour.route.line].name,
        shorten(hour.route.headsign, 24),
        hourSpan(hour.hour),
        count(hour.runs),
        ...[hour.scheduled_s, hour.median_s, hour.p85_s].map(minutes),
        judged(minutes(lack(hour)), -1),
      ]),
    ),
  );
}

function drawRunningTimes({ running }) {
  byId("route-running").hidden = !running.length;
  if (!running.length) return;
  const curve = (label, key, color, borderDash) => ({
    ...planLine(last, 2),
    label,
    borderColor: color,
    backgroundColor: color,
    borderDash,
    pointRadius: 2.5,
    data: running.filter((hour) => hour[key] !== null).map((hour) => ({ x: (hour.hour + 0.5) * 3600, y: hour[key] / 60, hour })),
    tip: ({ y, hour }) => `${y.toFixed(1)} min, ${hourSpan(hour.hour)}, from ${count(hour.runs)} buses`,
  });
  const curves = [
    curve("Scheduled", "scheduled_s", SLATE, [4, 3]),
    curve("Observed, typical", "median_s", BLUE, []),
    curve("Observed, 85 in 100 at most", "p85_s", "#6fb7e6", [1, 3]),
  ];
  draw("times", curves, {
    x: clockAxis(running[0].hour * 3600, (running.at(-1).hour + 1) * 3600, "Departure from the first stop"),
    y: axis("Minutes", { min: 0, grace: "5%" }),
  });
}
