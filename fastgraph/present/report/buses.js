// The plan on each day that it did not see, and what more or fewer buses buy.

function drawDays() {
  const { by_day: given, held_out: held } = plans[last];
  const days = given.length ? given : (held?.by_day ?? []);
  byId("days").hidden = !days.length;
  if (!days.length) return;
  if (given.length) byId("days-title").textContent = "Each day given, with late buses";
  const names = { today: "Today", evened: "Evened out", plan: "Plan" };
  const shown = Object.keys(names).filter((side) => side in days[0]);
  const cells = (day, value, show, scale, moreIsBetter) => {
    const values = shown.map((side) => value(day[side].late, day));
    if (shown.length === 1) return values.map(show);
    const change = (values.at(-1) - values[0]) * scale;
    const gain = Math.abs(change) < 0.05 ? 0 : moreIsBetter ? change : -change;
    return [...values.map(show), judged(`${change <= -0.05 ? "−" : "+"}${Math.abs(change).toFixed(1)}`, gain)];
  };
  const headings = (what) => [...shown.map((side) => `${what}: ${names[side].toLowerCase()}`), ...(shown.length > 1 ? ["Change"] : [])];
  fillTable(
    "day-table",
    ["Day", "Riders", ...headings("Served"), ...headings("Mean wait (min)")],
    days.map((day) =>
      tableRow([
        day.day,
        count(day.passengers),
        ...cells(day, (late, { passengers }) => ratio(late.served, passengers), percent, 100, true),
        ...cells(day, (late) => late.mean_wait_s, minutes, 1 / 60, false),
      ]),
    ),
  );
}

function drawTradeoff() {
  const { tradeoff } = data;
  for (const part of document.querySelectorAll(".traded")) part.hidden = !tradeoff;
  if (!tradeoff) return;
  const { points, today, passengers } = tradeoff;
  // A trade-off of format version 2 has only the hours in motion.
  const [hours, hoursName] = "platform_hours" in points[0] ? ["platform_hours", "Platform hours"] : ["hours", "Hours"];
  const chart = (id, value, show, valueAxis) => {
    const marks = (rows) => rows.map((row) => ({ x: row.vehicles, y: value(row), row }));
    const tip = ({ x, y, row }) => `${show(y)} with ${count(x)} vehicles and ${count(Math.round(row[hours]))} ${hoursName.toLowerCase()}`;
    const series = [{ ...planLine(last, 2.5), label: "Plans", pointRadius: 3.5, data: marks(points), tip }];
    if (today) series.push({ ...planLine(last, 2.5), label: "Today", borderColor: SLATE, backgroundColor: SLATE, pointRadius: 6, data: marks([today]), tip });
    draw(id, series, { x: axis("Vehicles", { grace: "3%", ticks: { precision: 0 } }), y: valueAxis });
  };
  const shares = { ...shareAxis(`Served within ${threshold}`), min: undefined, grace: "8%" };
  chart("traded-served", (row) => ratio(row.served, passengers), percent, shares);
  chart("traded-wait", (row) => row.mean_wait_s / 60, (wait) => `${wait.toFixed(1)} min`, axis("Mean wait (minutes)", { grace: "8%" }));
  const rows = [...(today ? [{ ...today, plan: "Today" }] : []), ...points].sort((a, b) => a.vehicles - b.vehicles);
  fillTable(
    "traded-table",
    ["Plan", "Vehicles", hoursName, "Departures", "Served", "Mean wait (min)", "Served, late buses", "Mean wait, late buses"],
    rows.map((row) =>
      tableRow([
        row.plan,
        ...[row.vehicles, Math.round(row[hours]), row.departures].map(count),
        ...[row, row.late].flatMap((waits) => [percent(ratio(waits.served, passengers)), minutes(waits.mean_wait_s)]),
      ]),
    ),
  );
}
