import { Maximize, Minus, Plus } from "lucide-react";
import { useMemo, useState } from "react";
import { useFiringAlarms } from "../../api/queries";
import { IconButton } from "../../components/Buttons";
import { Legend } from "../../components/chart/Chart";
import { t } from "../../i18n";
import { isFailing } from "../../lib/health";
import { edgeKey, layOut, uncovered } from "./layout";
import { EdgeLabel, EdgeLine, NodeBox } from "./MapShapes";
import { type Picture, shapeOf, startOf } from "./narrow";
import { around, isAbout } from "./neighbours";
import { usePanZoom } from "./usePanZoom";

interface MapCanvasProps {
  topology: Picture;
  minutes: number;
  selected?: string;
}

export function MapCanvas({ topology, minutes, selected }: MapCanvasProps) {
  const shape = JSON.stringify(shapeOf(topology));
  const layout = useMemo(() => layOut(JSON.parse(shape)), [shape]);
  const { frame, content, fit, zoomBy, reveal } = usePanZoom(layout, selected, startOf(topology));
  const [hovered, setHovered] = useState<string>();
  const firing = useFiringAlarms() ?? [];

  // A node that leaves the map under the pointer never says so.
  const focus = layout.corners.has(hovered ?? "") ? hovered : selected;
  const lit = focus === undefined ? topology : around(topology, focus);
  const litParts = new Set([...lit.nodes, ...lit.edges]);
  const busiest = topology.edges.reduce((most, edge) => Math.max(most, edge.calls), 1);
  // Failing calls are drawn last, on top.
  const edges = topology.edges
    .toSorted((a, b) => a.errors - b.errors)
    .flatMap((edge) => {
      const key = edgeKey(edge.source, edge.target);
      const route = layout.routes.get(key);
      return route ? [{ key, edge, route, dim: !litParts.has(edge) }] : [];
    });
  // Figures that would lie on another edge wait until one of their ends is pointed at, unless calls fail.
  const pointedAt = focus !== undefined && (!layout.compact || focus !== selected);
  const labelled = edges.filter(
    ({ dim, edge, route }) => !dim && (pointedAt || route.label.clear || isFailing(edge.errors, edge.calls)),
  );
  return (
    <div className="map">
      <div className="map-frame" ref={frame}>
        <svg aria-label={t.nav.map}>
          <defs>
            {["plain", "good", "warn", "bad"].map((tone) => (
              <marker
                key={tone}
                id={`arrow-${tone}`}
                className="map-arrow"
                data-tone={tone}
                markerUnits="userSpaceOnUse"
                markerWidth={8}
                markerHeight={9}
                refX={7}
                refY={4.5}
                orient="auto"
              >
                <path d="M0 0L8 4.5L0 9Z" />
              </marker>
            ))}
          </defs>
          <g ref={content}>
            {edges.map(({ key, edge, route, dim }) => (
              <EdgeLine
                key={key}
                edge={edge}
                path={route.path}
                weight={edge.calls / busiest / (layout.compact ? 4 : 1)}
                dim={dim}
              />
            ))}
            {topology.nodes.map((node) => (
              <NodeBox
                key={node.id}
                node={node}
                layout={layout}
                minutes={minutes}
                alarmed={firing.some((alarm) => (node.members ?? [node]).some((member) => isAbout(alarm, member)))}
                selected={node.id === selected}
                dim={!litParts.has(node)}
                onHover={setHovered}
                onFocus={() => reveal(node.id)}
              />
            ))}
            {uncovered(labelled).map(({ key, edge, route }) => (
              <EdgeLabel key={key} edge={edge} at={route.label} minutes={minutes} />
            ))}
          </g>
        </svg>
      </div>
      <div className="map-controls">
        <IconButton className="" icon={Plus} label={t.map.zoomIn} onClick={() => zoomBy(1.3)} />
        <IconButton className="" icon={Minus} label={t.map.zoomOut} onClick={() => zoomBy(1 / 1.3)} />
        <IconButton className="" icon={Maximize} label={t.map.fit} onClick={() => fit()} />
      </div>
      <Legend
        lines={[
          { label: t.map.healthy, color: "var(--edge)" },
          { label: t.map.degraded, color: "var(--warn-fill)" },
          { label: t.map.failing, color: "var(--bad-fill)" },
        ]}
      />
    </div>
  );
}
