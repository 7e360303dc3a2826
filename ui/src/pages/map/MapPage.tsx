import { Network } from "lucide-react";
import { useRanged } from "../../api/queries";
import type { Topology } from "../../api/types";
import { Picker, Toggle } from "../../components/Fields";
import { Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { covers } from "../../lib/identity";
import { MINUTE } from "../../lib/range";
import { useRange } from "../../lib/useRange";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { MapCanvas } from "./MapCanvas";
import { NodePanel } from "./NodePanel";
import { around } from "./neighbours";

export function MapPage() {
  const { node: asked, only, group, environment } = useUrlState();
  const range = useRange();
  const query = useRanged<Topology>("topology", { apart: "true", environment }, range);
  const nodes = query.data?.nodes ?? [];
  // Links from other pages give a name, not knowing whether it needs more to be an id.
  const selected =
    nodes.find((node) => node.id === asked) ??
    nodes.find((node) => node.name === asked && covers({ group, environment }, node));
  const actions = (
    <>
      {selected && (
        <Toggle
          label={t.map.onlyNeighbours}
          checked={Boolean(only)}
          onChange={(on) => updateUrl({ only: on ? "neighbours" : "" })}
        />
      )}
      <Picker
        label={t.map.find}
        value={selected?.id ?? asked}
        options={nodes.map((node) => node.id).sort()}
        onChange={(node) => updateUrl({ node })}
      />
      <RangePicker range={range} />
    </>
  );
  return (
    <Page fill title={t.nav.map} actions={actions}>
      <div className="card split">
        <Loaded query={query}>
          {({ period, ...topology }) => {
            if (topology.nodes.length === 0) {
              return (
                <Empty icon={Network} title={t.common.noTraffic} help={t.map.emptyHelp}>
                  <WidenButton range={range} />
                </Empty>
              );
            }
            const minutes = Math.max((period.to - period.from) / MINUTE, 1);
            return (
              <>
                <MapCanvas
                  topology={selected && only ? around(topology, selected.id) : topology}
                  minutes={minutes}
                  selected={selected?.id}
                />
                {selected && <NodePanel node={selected} topology={topology} minutes={minutes} range={range} />}
              </>
            );
          }}
        </Loaded>
      </div>
    </Page>
  );
}
