import { Network } from "lucide-react";
import { useMemo } from "react";
import { useTraffic } from "../../api/queries";
import type { Answer, Topology } from "../../api/types";
import { Picker, Toggle } from "../../components/Fields";
import { Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { formatCount } from "../../lib/format";
import { covers } from "../../lib/identity";
import { useRange } from "../../lib/useRange";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { MapCanvas } from "./MapCanvas";
import { NodeFinder } from "./NodeFinder";
import { NodePanel } from "./NodePanel";
import { byGroups, essentials, fits, groupsOf } from "./narrow";
import { around } from "./neighbours";

const NOTHING: Topology = { nodes: [], edges: [] };

/** What the address asks to see. A map that is too large opens by groups, or around the selected node. */
function usePicture(topology: Topology, selected?: string) {
  const { only, by, within } = useUrlState();
  const groups = useMemo(() => groupsOf(topology), [topology]);
  return useMemo(() => {
    const names = [...new Set(groups.values())].sort();
    const grouped = by ? by === "group" : !fits(topology) && names.length > 1;
    const wide = within || grouped ? byGroups(topology, groups, within) : topology;
    const mustNarrow = !fits(wide) || !wide.nodes.some(({ id }) => id === selected);
    const centre = only || mustNarrow ? selected : undefined;
    const asked = centre === undefined ? wide : around(topology, centre);
    return { asked, drawn: essentials(asked, centre), groups: names, grouped, mustNarrow, centre };
  }, [topology, groups, selected, only, by, within]);
}

export function MapPage() {
  const { node: named, within, group, environment } = useUrlState();
  const range = useRange();
  const query = useTraffic<Answer<"topology">>("topology", { apart: "true", environment }, range);
  const topology = query.data ?? NOTHING;
  // Links from other pages give a name, not knowing whether it needs more to be an id.
  const selected =
    topology.nodes.find((node) => node.id === named) ??
    topology.nodes.find((node) => node.name === named && covers({ group, environment }, node));
  const { asked, drawn, groups, grouped, mustNarrow, centre } = usePicture(topology, selected?.id);
  const actions = (
    <>
      {selected && !mustNarrow && (
        <Toggle
          label={t.map.onlyNeighbours}
          checked={centre !== undefined}
          onChange={(on) => updateUrl({ only: on ? "neighbours" : "" })}
        />
      )}
      {groups.length > 1 && !within && !selected && (
        <Toggle
          label={t.map.byGroups}
          checked={grouped}
          onChange={(on) => updateUrl({ by: on ? "group" : "service" })}
        />
      )}
      {(groups.length > 1 || within) && (
        <Picker
          label={t.field.group}
          value={within}
          options={groups}
          onChange={(name) => updateUrl({ within: name, node: "" })}
        />
      )}
      <NodeFinder nodes={topology.nodes} value={selected?.id ?? named} />
      <RangePicker range={range} />
    </>
  );
  const part = (of: "nodes" | "edges") => [formatCount(drawn[of].length), formatCount(asked[of].length)] as const;
  const cut = drawn.edges.length ? t.map.cut(...part("nodes"), ...part("edges")) : t.map.tiled(...part("nodes"));
  const note = drawn !== asked ? cut : selected && mustNarrow && t.map.startsFrom(selected.id);
  return (
    <Page fill title={t.nav.map} actions={actions}>
      {note && (
        <p className="muted" role="status">
          {note}
        </p>
      )}
      <div className="card split">
        <Loaded query={query}>
          {({ minutes }) =>
            drawn.nodes.length === 0 ? (
              <Empty icon={Network} title={t.common.noTraffic} help={t.map.emptyHelp}>
                <WidenButton range={range} />
              </Empty>
            ) : (
              <>
                <MapCanvas topology={drawn} minutes={minutes} selected={selected?.id} />
                {selected && <NodePanel node={selected} topology={topology} minutes={minutes} range={range} />}
              </>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}
