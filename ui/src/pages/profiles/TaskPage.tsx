import { useQuery } from "@tanstack/react-query";
import { Flame, Hourglass, RotateCw } from "lucide-react";
import { Link } from "wouter";
import { get } from "../../api/client";
import type { ProfiledRequest, ProfileProgress, ProfileTaskDetail } from "../../api/types";
import { Badge, Clipped } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { Empty, Loaded, Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount, formatNanos, NONE } from "../../lib/format";
import { paths } from "../../lib/paths";
import { SECOND } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { ProfileView } from "./ProfileView";
import { ProgressBadge, subjectOf } from "./task";

const WHOLE = { segment_id: "", trace_id: "", span_id: "", children: "", instance: "" };

function likeTask(task: ProfileTaskDetail) {
  const { service, kind, endpoint, events, instances, options, rate } = task;
  const { duration_minutes, min_duration_ms, period_ms, max_samples } = task;
  const numbers = Object.entries({ duration_minutes, min_duration_ms, period_ms, max_samples, rate });
  const instance = instances.length === 1 ? instances[0] : "";
  return {
    service,
    kind,
    endpoint,
    events: events.join(),
    instance,
    options,
    ...Object.fromEntries(numbers.filter(([, value]) => value)),
  };
}

export function TaskPage({ params: { id } }: { params: { id: string } }) {
  const query = useQuery({
    queryKey: ["profile-tasks", id],
    queryFn: ({ signal }) => get<ProfileTaskDetail>(`profile-tasks/${encodeURIComponent(id)}`, {}, signal),
    // The last samples may come after the report that ends a task.
    refetchInterval: ({ state }) => (state.data?.state === "finished" ? 20 : 3) * SECOND,
  });
  const task = query.data;
  const aside = task && (
    <>
      <Link to={paths.service(task.service)}>{task.service}</Link>
      <Badge>{t.profiles.kinds[task.kind]}</Badge>
      <ProgressBadge state={task.state} />
    </>
  );
  const actions = task && (
    <Link className="button" to={paths.newProfile(likeTask(task))}>
      <RotateCw /> {t.profiles.again}
    </Link>
  );
  return (
    <Page title={task ? subjectOf(task) : t.nav.profiles} aside={aside} actions={actions}>
      <Loaded query={query}>{(task) => <Task task={task} />}</Loaded>
    </Page>
  );
}

function Task({ task }: { task: ProfileTaskDetail }) {
  const { segment_id, trace_id, span_id, instance } = useUrlState();
  const hasResult = task.kind === "trace" ? task.samples > 0 : task.progress.some(({ state }) => state === "finished");
  const terms = [
    formatTime(task.created),
    task.duration_minutes > 0 && t.profiles.minutes(task.duration_minutes),
    task.kind === "trace" && t.profiles.sampling(task.period_ms, task.min_duration_ms),
    task.options,
  ];
  return (
    <>
      <div className="row wrap">
        <span className="muted">{terms.filter(Boolean).join(" · ")}</span>
        {(segment_id || span_id || instance) && (
          <>
            <Badge>{instance || (span_id ? t.profiles.oneSpan : t.profiles.oneRequest)}</Badge>
            {trace_id && <Link to={paths.trace(trace_id, span_id)}>{t.profiles.itsTrace}</Link>}
            <button type="button" className="link" onClick={() => updateUrl(WHOLE)}>
              {t.profiles.wholeTask}
            </button>
          </>
        )}
      </div>
      {task.operation !== task.endpoint && <Notice tone="warn">{t.profiles.otherName(task.operation)}</Notice>}
      {task.problem && <Notice tone="bad">{task.problem}</Notice>}
      {task.requests.some(({ cpu_only }) => cpu_only) && <span className="muted">{t.profiles.cpuOnly}</span>}
      {hasResult ? (
        <ProfileView task={task} />
      ) : (
        <Card>
          {task.state === "finished" ? (
            <Empty
              icon={Flame}
              title={t.profiles.nothingCame}
              help={!task.problem && task.reason ? t.profiles.reasons[task.reason] : undefined}
            />
          ) : (
            <Empty icon={Hourglass} title={t.profiles.notYet} help={t.profiles.notYetHelp} />
          )}
        </Card>
      )}
      {task.requests.length > 0 && <Requests task={task} />}
      {task.progress.length > 0 && <Instances task={task} />}
    </>
  );
}

function PartButton({ part, children }: { part: Partial<typeof WHOLE>; children: string }) {
  const show = () => {
    updateUrl({ ...WHOLE, ...part });
    document.querySelector("main")?.scrollTo({ top: 0 });
  };
  return (
    <button type="button" className="row-link" title={children} onClick={show}>
      {children}
    </button>
  );
}

function Requests({ task }: { task: ProfileTaskDetail }) {
  const { segment_id } = useUrlState();
  const columns: Column<ProfiledRequest>[] = [
    {
      id: "start",
      title: t.field.start,
      cell: (row) => (
        <PartButton part={{ segment_id: row.segment_id }}>
          {row.start ? formatTime(row.start, "milli") : row.segment_id}
        </PartButton>
      ),
    },
    { id: "instance", title: t.field.instance, cell: (row) => <Clipped text={row.instance ?? ""} /> },
    {
      id: "duration",
      title: t.field.duration,
      numeric: true,
      width: 110,
      cell: (row) => (row.duration_ns === null ? NONE : formatNanos(row.duration_ns)),
    },
    {
      id: "samples",
      title: t.profiles.measures.samples,
      numeric: true,
      width: 110,
      cell: (row) => formatCount(row.samples),
    },
    {
      id: "trace",
      title: t.trace.title,
      width: 170,
      cell: (row) =>
        row.trace_id ? (
          <Link to={paths.trace(row.trace_id, row.span_id)}>{t.profiles.itsTrace}</Link>
        ) : (
          <span className="muted">{t.profiles.noTrace}</span>
        ),
    },
  ];
  return (
    <Card title={t.profiles.requests(formatCount(task.request_count))}>
      <Table
        label={t.nav.requests}
        columns={columns}
        rows={task.requests}
        rowKey={(row) => row.segment_id}
        isSelected={(row) => row.segment_id === segment_id}
        pageSize={10}
        minWidth={660}
      />
    </Card>
  );
}

function Instances({ task }: { task: ProfileTaskDetail }) {
  const { instance } = useUrlState();
  const notes: Record<string, string | undefined> = t.profiles.stateNotes;
  const time = (id: "notified" | "ended"): Column<ProfileProgress> => ({
    id,
    title: t.profiles[id],
    width: 140,
    cell: (row) => (row[id] ? formatTime(row[id]) : NONE),
  });
  const columns: Column<ProfileProgress>[] = [
    {
      id: "instance",
      title: t.field.instance,
      width: "28%",
      cell: (row) =>
        task.kind !== "trace" && row.state === "finished" ? (
          <PartButton part={{ instance: row.instance }}>{row.instance}</PartButton>
        ) : (
          <Clipped text={row.instance} />
        ),
    },
    { id: "state", title: t.field.state, width: 120, cell: (row) => <ProgressBadge state={row.state} /> },
    time("notified"),
    time("ended"),
    {
      id: "note",
      title: t.field.message,
      cell: (row) => <span className="wrapped">{row.problem || notes[row.state]}</span>,
    },
  ];
  return (
    <Card title={t.profiles.instances}>
      <Table
        label={t.profiles.instances}
        columns={columns}
        rows={task.progress}
        rowKey={(row) => row.instance}
        isSelected={(row) => row.instance === instance}
        pageSize={20}
        minWidth={860}
      />
    </Card>
  );
}
