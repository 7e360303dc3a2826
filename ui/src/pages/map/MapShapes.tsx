import { Bell, Box, Boxes, Database, Globe, Layers, type LucideIcon, Users, Zap } from "lucide-react";
import type { MapEdge, NodeKind } from "../../api/types";
import { t } from "../../i18n";
import { formatMillis, formatNumber } from "../../lib/format";
import { failureTone } from "../../lib/health";
import { UNSET } from "../../lib/identity";
import { updateUrl } from "../../lib/useUrlState";
import { LABEL } from "./labels";
import type { Layout, XY } from "./layout";
import { failingMembers, type Picture } from "./narrow";

const ICONS: Record<NodeKind, LucideIcon> = {
  service: Box,
  user: Users,
  database: Database,
  cache: Zap,
  queue: Layers,
  external: Globe,
};

/** A long name may take two lines, and breaks best after SkyWalking's group or a host's first label. */
function breakableName(name: string) {
  const head = /^.+?(::|\.)/.exec(name)?.[0];
  return head ? [head, <wbr key="break" />, name.slice(head.length)] : name;
}

interface NodeBoxProps {
  node: Picture["nodes"][number];
  layout: Layout;
  minutes: number;
  alarmed: boolean;
  selected: boolean;
  dim: boolean;
  onHover: (id?: string) => void;
  onFocus: () => void;
}

export function NodeBox({ node, layout, minutes, alarmed, selected, dim, onHover, onFocus }: NodeBoxProps) {
  const { members } = node;
  const Icon = members ? Boxes : (ICONS[node.kind] ?? Box);
  const failing = failingMembers(node);
  // One failing service is lost in the sums of a large group, so that has the tone of its worst.
  const worst = failing.toSorted((a, b) => b.errors / b.calls - a.errors / a.calls).at(0) ?? node;
  const name = members && node.name === UNSET ? t.map.noGroup : node.name;
  const title = members ? name : node.id;
  const qualifier = members ? "" : node.id.slice(node.name.length + " (".length, -1);
  const traffic = `${t.stat.perMinute(formatNumber(node.calls / minutes))} · ${formatMillis(node.avg_ms || null)}`;
  const figures = members
    ? t.map.members(members.length, failing.length)
    : node.calls
      ? traffic
      : t.map.kinds[node.kind];
  return (
    <foreignObject {...layout.corners.get(node.id)} {...layout.node}>
      <button
        type="button"
        className="map-node"
        title={members ? `${title}: ${figures}` : title}
        aria-pressed={members ? undefined : selected}
        data-kind={node.kind}
        data-tone={failureTone(worst.errors, worst.calls)}
        data-dim={dim}
        data-compact={layout.compact}
        onClick={() => updateUrl(members ? { within: node.name, node: "" } : { node: selected ? "" : node.id })}
        onPointerEnter={() => onHover(node.id)}
        onPointerLeave={() => onHover(undefined)}
        onFocus={onFocus}
      >
        <span>
          <b>{layout.compact ? title + (members ? ` (${members.length})` : "") : breakableName(name)}</b>
          {!layout.compact && qualifier && <small>{qualifier}</small>}
          {!layout.compact && <small>{figures}</small>}
        </span>
        <i>
          <Icon />
          {alarmed && <Bell className="bad" role="img" aria-label={t.alarms.firing} />}
        </i>
      </button>
    </foreignObject>
  );
}

export function EdgeLine({ edge, path, weight, dim }: { edge: MapEdge; path: string; weight: number; dim: boolean }) {
  const tone = failureTone(edge.errors, edge.calls);
  return (
    <path
      className="map-edge"
      d={path}
      data-tone={tone}
      data-dim={dim}
      strokeWidth={1 + 2 * Math.sqrt(weight)}
      markerEnd={`url(#arrow-${tone})`}
    />
  );
}

export function EdgeLabel({ edge, at, minutes }: { edge: MapEdge; at: XY; minutes: number }) {
  const tone = failureTone(edge.errors, edge.calls);
  const failing = tone === "warn" || tone === "bad";
  const height = failing ? 1.8 * LABEL.height : LABEL.height;
  return (
    <g className="map-label" data-tone={tone}>
      <rect x={at.x - LABEL.width / 2} y={at.y - height / 2} width={LABEL.width} height={height} rx={5} />
      <text x={at.x} y={at.y} dy={failing ? -3 : 4}>
        {t.stat.perMinute(formatNumber(edge.calls / minutes))}
        {failing && (
          <tspan x={at.x} dy={14} data-tone={tone}>
            {t.map.failedShare(`${Math.floor((100 * edge.errors) / edge.calls)}%`)}
          </tspan>
        )}
      </text>
    </g>
  );
}
