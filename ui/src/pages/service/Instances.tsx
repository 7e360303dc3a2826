import { Link } from "wouter";
import { servicePath, useInstances, useTraffic } from "../../api/queries";
import type { Answer, Instance } from "../../api/types";
import { Card } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { idleStats, type StatsRow, StatsTable } from "../../components/StatsTable";
import { t } from "../../i18n";
import { NONE } from "../../lib/format";
import { paths } from "../../lib/paths";
import { formatTime } from "../../lib/time";
import { useRange } from "../../lib/useRange";
import { useScope, useUrlState } from "../../lib/useUrlState";
import { InstanceDetail } from "./InstanceDetail";

type Row = StatsRow & { about?: Instance };

export function Instances({ service }: { service: string }) {
  const state = useUrlState();
  const query = useTraffic<Answer<"listInstanceStats">>(servicePath(service, "instance-stats"), useScope(), useRange());
  const known = useInstances(service).data?.instances ?? [];
  const byName = new Map<string, Row>(query.data?.instances.map((stats) => [stats.name, stats]));
  for (const about of known) byName.set(about.name, { ...(byName.get(about.name) ?? idleStats(about.name)), about });
  const rows = [...byName.values()];
  const selected = byName.get(state.instance ?? "") ?? rows.at(0);

  const name = ({ name }: Row) => (
    <Link className="row-link" title={name} to={paths.service(service, { ...state, instance: name })}>
      {name || NONE}
    </Link>
  );
  const lastSeen = {
    id: "seen",
    title: t.field.lastSeen,
    width: 128,
    sortBy: (row: Row) => row.about?.last_seen ?? null,
    cell: (row: Row) => (row.about ? formatTime(row.about.last_seen) : NONE),
  };
  return (
    <Loaded query={query}>
      {() =>
        selected ? (
          <>
            <Card>
              <StatsTable
                label={t.service.tabs.instances}
                nameTitle={t.field.instance}
                rows={rows}
                name={name}
                extra={[lastSeen]}
                selected={selected.name}
              />
            </Card>
            <InstanceDetail service={service} instance={selected.name} properties={selected.about?.properties ?? {}} />
          </>
        ) : (
          <Card>
            <Empty title={t.service.noInstances} help={t.service.noInstancesHelp} />
          </Card>
        )
      }
    </Loaded>
  );
}
