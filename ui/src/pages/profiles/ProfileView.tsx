import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Download, ZoomOut } from "lucide-react";
import { useDeferredValue, useMemo, useState } from "react";
import { apiUrl, get } from "../../api/client";
import { useApi } from "../../api/queries";
import type { FlameGraph, ProfileTaskDetail, ProfileTasks } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Picker, SearchField, Toggle } from "../../components/Fields";
import { Card } from "../../components/Page";
import { Empty, Loaded, Notice } from "../../components/States";
import { t } from "../../i18n";
import { formatBytes, formatCount, formatMillis, formatShare } from "../../lib/format";
import type { Params } from "../../lib/paths";
import { formatTime } from "../../lib/time";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { FlameCanvas } from "./FlameCanvas";
import { FunctionTable } from "./FunctionTable";
import { baselineShares, follow, layOut, pathTo, search } from "./flame";
import { subjectOf } from "./task";

const FORMATS = { ms: formatMillis, bytes: formatBytes, count: formatCount };

const adjust = (changes: Params) => updateUrl(changes, { replace: true });

/** The graph is read again when the version changes, and not by the clock: it may be large. */
function useGraph(id: string | undefined, params: Params, version?: string) {
  return useQuery({
    queryKey: ["flamegraph", id, params, version],
    queryFn: ({ signal }) =>
      get<FlameGraph>(`profile-tasks/${encodeURIComponent(id ?? "")}/flamegraph`, params, signal),
    enabled: Boolean(id),
    structuralSharing: false,
    placeholderData: id ? keepPreviousData : undefined,
  });
}

export function ProfileView({ task }: { task: ProfileTaskDetail }) {
  const { segment_id, trace_id, span_id, children, instance, measure, lines, compare, find = "" } = useUrlState();
  const part = { segment_id, trace_id, span_id, children, instance };
  const isPart = Boolean(segment_id || span_id || instance);
  const byLine = lines === "true";
  const version = `${task.samples} ${task.progress.filter(({ ended }) => ended).length}`;
  const query = useGraph(task.id, { ...part, measure, lines: String(byLine) }, version);
  const baseline = useGraph(query.data && compare, { measure: query.data?.measure, lines: String(byLine) });
  const others = useApi<ProfileTasks>("profile-tasks", { service: task.service }).data?.tasks.filter(
    (other) => other.kind === task.kind && `${other.events}` === `${task.events}` && (other.id !== task.id || isPart),
  );
  const titles = new Map(
    others?.map((other) => [
      other.id,
      other.id === task.id ? t.profiles.wholeTask : `${formatTime(other.created)} ${subjectOf(other)}`,
    ]),
  );
  const measureNames: Record<string, string | undefined> = t.profiles.measures;
  return (
    <Card>
      <div className="flame-tools">
        <SearchField label={t.profiles.find} value={find} onChange={(text) => adjust({ find: text })} />
        {query.data && query.data.measures.length > 1 && (
          <Choices
            label={t.profiles.measure}
            value={query.data.measure}
            choices={query.data.measures.map((value) => ({ value, label: measureNames[value] ?? value }))}
            onChange={(value) => adjust({ measure: value })}
          />
        )}
        <Toggle label={t.profiles.byLine} checked={byLine} onChange={(on) => adjust({ lines: on ? "true" : "" })} />
        {span_id && !task.requests.some(({ cpu_only }) => cpu_only) && (
          <Toggle
            label={t.profiles.withChildren}
            checked={children !== "false"}
            onChange={(on) => adjust({ children: on ? "" : "false" })}
          />
        )}
        <span className="spacer" />
        {(titles.size > 0 || compare) && (
          <Picker
            label={t.profiles.compareWith}
            blank={t.profiles.nothing}
            value={compare}
            options={[...titles.keys()]}
            titleOf={(id) => titles.get(id)}
            onChange={(id) => adjust({ compare: id, order: "" })}
          />
        )}
        <a className="button" href={apiUrl(`profile-tasks/${task.id}/pprof`, part)} download>
          <Download /> pprof
        </a>
      </div>
      {baseline.error && <Notice tone="warn">{baseline.error.message}</Notice>}
      {baseline.data?.total === 0 && <Notice tone="warn">{t.profiles.emptyBaseline}</Notice>}
      <Loaded query={query}>
        {(graph) =>
          graph.total > 0 ? (
            <Graph graph={graph} baseline={baseline.data?.total ? baseline.data : undefined} find={find} />
          ) : (
            <Empty title={t.profiles.emptyGraph} help={graph.count > 0 ? t.profiles.loneSnapshots : undefined} />
          )
        }
      </Loaded>
    </Card>
  );
}

function Graph({ graph, baseline, find: typed }: { graph: FlameGraph; baseline?: FlameGraph; find: string }) {
  const flame = useMemo(() => layOut(graph), [graph]);
  // By names, so that the zoom holds while more samples arrive.
  const [path, setPath] = useState<string[]>([]);
  const zoomed = useMemo(() => follow(flame, path), [flame, path]);
  const find = useDeferredValue(typed.trim());
  const matches = useMemo(() => (find ? search(flame, find) : undefined), [flame, find]);
  const before = useMemo(() => baseline && baselineShares(flame, baseline), [flame, baseline]);
  const twin = useMemo(() => {
    if (!baseline) return undefined;
    const other = layOut(baseline);
    const frame = follow(other, path.slice(0, flame.depth[zoomed]));
    return { flame: other, zoomed: other.depth[frame] === flame.depth[zoomed] ? frame : -1 };
  }, [baseline, path, flame, zoomed]);
  const zoom = (frame: number) =>
    setPath(
      pathTo(flame, frame)
        .slice(1)
        .map((step) => flame.nodes[step].name),
    );
  const format = FORMATS[graph.unit];
  return (
    <>
      <div className="card-body">
        <FlameCanvas
          flame={flame}
          zoomed={zoomed}
          found={matches?.found}
          before={before}
          onZoom={zoom}
          format={format}
        />
        <div className="flame-notes muted">
          {zoomed > 0 ? (
            <button type="button" className="button small" onClick={() => zoom(0)}>
              <ZoomOut /> {t.profiles.zoomOut}
            </button>
          ) : (
            <span>{t.profiles.howToZoom}</span>
          )}
          {matches && <b>{t.profiles.matched(format(matches.total), formatShare(matches.total / graph.total))}</b>}
          {before && !matches && <span>{t.profiles.legend}</span>}
          {graph.omitted > 0 && <span>{t.profiles.omitted(formatCount(graph.omitted), zoomed > 0)}</span>}
        </div>
      </div>
      <FunctionTable flame={flame} zoomed={zoomed} baseline={twin} find={find} format={format} />
    </>
  );
}
