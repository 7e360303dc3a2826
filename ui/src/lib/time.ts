/** Times are shown in the browser's zone, in one order of fields for every language. */

type Moment = string | number;
type Precision = "minute" | "second" | "milli";

export const pad = (value: number, digits = 2) => String(value).padStart(digits, "0");

export function formatDay(moment: Moment): string {
  const date = new Date(moment);
  return `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
}

export function formatClock(moment: Moment, precision: Precision = "second"): string {
  const date = new Date(moment);
  const minute = `${pad(date.getHours())}:${pad(date.getMinutes())}`;
  if (precision === "minute") return minute;
  const second = `${minute}:${pad(date.getSeconds())}`;
  return precision === "second" ? second : `${second}.${pad(date.getMilliseconds(), 3)}`;
}

export function formatDateTime(moment: Moment, precision?: Precision): string {
  return `${formatDay(moment)} ${formatClock(moment, precision)}`;
}

/** Leaves out the date of today, and the year of this year. */
export function formatTime(moment: Moment, precision?: Precision, now = Date.now()): string {
  const [day, today] = [formatDay(moment), formatDay(now)];
  if (day === today) return formatClock(moment, precision);
  return `${day.slice(0, 4) === today.slice(0, 4) ? day.slice(5) : day} ${formatClock(moment, precision)}`;
}

/** Leaves out the end's date where it is the start's. */
export function formatPeriod(from: Moment, to: Moment): string {
  return `${formatTime(from)} – ${formatDay(from) === formatDay(to) ? formatClock(to) : formatTime(to)}`;
}
