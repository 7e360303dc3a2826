import { get } from "../../api/client";
import { servicePath } from "../../api/queries";
import type { Answer, Outline, Requests } from "../../api/types";
import { UNSET } from "../../lib/identity";
import { DAY, fixed, HOUR } from "../../lib/range";

/** How far from the median to look, as a factor. The first step is a little more than a bucket of the histogram. */
const TOLERANCES = [1.05, 1.5, 10];

/**
 * Finds a trace of the same endpoint that succeeded in about its median time. The median is of
 * the whole day before, since in an incident that of the last minutes is slow too.
 */
export async function findTypical(outline: Outline, signal: AbortSignal): Promise<{ id?: string; median?: number }> {
  if (!outline.request) return {};
  const { row, service, endpoint, group, environment } = outline.request;
  const began = Date.parse(outline.start);
  const scope = {
    group: group || UNSET,
    environment: environment || UNSET,
    ...fixed({ from: began - DAY, to: began + HOUR }),
  };
  const { endpoints } = await get<Answer<"listEndpoints">>(servicePath(service, "endpoints"), scope, signal);
  const stats = endpoints.find(({ name }) => name === endpoint);
  const median = stats?.timed ? stats.p50_ms : undefined;
  const nanos = (median ?? 0) * 1e6;
  const bands = TOLERANCES.map((by) => `duration>=${Math.floor(nanos / by)}ns, duration<=${Math.ceil(nanos * by)}ns, `);
  const isRoot = outline.columns.parent[row] < 0;
  for (const band of [...(median ? bands : []), ""]) {
    const asked = { ...scope, service, endpoint, q: `${band}error=false`, sort: "newest", limit: 30, total: "none" };
    const others = (await get<Requests>("requests", asked, signal)).requests.filter(
      (span) => span.trace_id !== outline.trace_id,
    );
    // A request deep in a larger trace would make all the rest of that look missing here.
    const alike = others.filter((span) => !isRoot || span.parent_span_id === null);
    const sorted = (alike.length ? alike : others).toSorted((a, b) => Number(a.duration_ns) - Number(b.duration_ns));
    if (sorted.length) return { id: sorted[Math.floor((sorted.length - 1) / 2)].trace_id, median };
  }
  return { median };
}
