/** How many --series-N colours the theme defines. None is red, which means failure. */
const SERIES = 10;

export function seriesColor(index: number): string {
  return `var(--series-${index % SERIES})`;
}

const RANKS: Record<string, number> = { 50: 0, 75: 1, 90: 5, 95: 2, 99: 6 };

/** From blue for the median to pink for the slowest. */
export function rankColor(percentile = ""): string | undefined {
  return Object.hasOwn(RANKS, percentile) ? seriesColor(RANKS[percentile]) : undefined;
}

/** Goes by a service's place among all that are known, so that it has one colour in every trace. */
export function serviceColor(place: number): string {
  const color = seriesColor(place);
  return Math.floor(place / SERIES) % 2 ? `color-mix(in srgb, ${color} 55%, var(--text))` : color;
}

/** Resolves a CSS colour under the current theme, for a canvas, which knows no variables. */
export function canvasColor(color: string): string {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = color;
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}
