import { Link } from "wouter";
import type { MapEdge, MapNode, Topology } from "../../api/types";
import { Badge, Figures, Toned } from "../../components/Marks";
import { Section } from "../../components/Page";
import { SidePanel } from "../../components/SidePanel";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatMillis, formatNumber, formatShare } from "../../lib/format";
import { durationTone, failureTone } from "../../lib/health";
import { apartFrom, UNSET } from "../../lib/identity";
import { paths } from "../../lib/paths";
import type { Range } from "../../lib/range";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { SlowStatements } from "../service/SlowStatements";

interface NodePanelProps {
  node: MapNode;
  topology: Topology;
  minutes: number;
  range: Range;
}

export function NodePanel({ node, topology: { nodes, edges }, minutes, range }: NodePanelProps) {
  const { name: service, kind, calls, errors, avg_ms } = node;
  const apart = apartFrom(
    node,
    nodes.filter((other) => other.name === service),
  );
  const scope = { ...apart, ...range };
  return (
    <SidePanel
      label={t.map.details}
      title={node.id}
      subtitle={<Badge>{t.map.kinds[kind]}</Badge>}
      onClose={() => updateUrl({ node: "", only: "" })}
    >
      <div className="section stack">
        <Figures
          items={[
            { label: t.stat.rate, value: formatNumber(calls / minutes) },
            { label: t.stat.success, value: formatShare(1 - errors / calls), tone: failureTone(errors, calls) },
            { label: t.stat.mean, value: formatMillis(avg_ms || null), tone: durationTone(avg_ms) },
          ]}
        />
        {kind === "service" && (
          <div className="row wrap">
            <Link className="button primary" to={paths.service(service, scope)}>
              {t.common.openService}
            </Link>
            <Link className="button" to={paths.requests({ service, ...scope })}>
              {t.nav.requests}
            </Link>
            <Link className="button" to={paths.requests({ service, q: "error=true", ...scope })}>
              {t.common.failedRequests}
            </Link>
            <Link className="button" to={paths.logs({ service, ...scope })}>
              {t.nav.logs}
            </Link>
          </div>
        )}
      </div>
      <Calls
        title={t.map.callers}
        end="source"
        edges={edges.filter((edge) => edge.target === node.id)}
        minutes={minutes}
      />
      <Calls
        title={t.map.callees}
        end="target"
        edges={edges.filter((edge) => edge.source === node.id)}
        minutes={minutes}
      />
      {kind === "database" && (
        <Section title={t.service.slowStatements}>
          <SlowStatements filter={{ database: node.name, environment: node.environment || UNSET }} range={range} />
        </Section>
      )}
    </SidePanel>
  );
}

function Calls({
  title,
  end,
  edges,
  minutes,
}: {
  title: string;
  end: "source" | "target";
  edges: MapEdge[];
  minutes: number;
}) {
  const state = useUrlState();
  if (edges.length === 0) return null;
  const columns: Column<MapEdge>[] = [
    {
      id: "name",
      title: t.field.name,
      cell: (edge) => (
        <Link className="row-link" title={edge[end]} to={paths.map({ ...state, node: edge[end] })}>
          {edge[end]}
        </Link>
      ),
    },
    { id: "rate", title: t.stat.rate, width: 84, numeric: true, cell: (edge) => formatNumber(edge.calls / minutes) },
    {
      id: "success",
      title: t.stat.success,
      width: 76,
      numeric: true,
      cell: (edge) => (
        <Toned tone={failureTone(edge.errors, edge.calls)}>{formatShare(1 - edge.errors / edge.calls)}</Toned>
      ),
    },
    { id: "mean", title: t.stat.mean, width: 76, numeric: true, cell: (edge) => formatMillis(edge.avg_ms || null) },
  ];
  return (
    <Section title={title}>
      <Table
        label={title}
        columns={columns}
        rows={edges.toSorted((a, b) => b.calls - a.calls)}
        rowKey={(edge) => edge[end]}
        pageSize={25}
      />
    </Section>
  );
}
