import { Database } from "lucide-react";
import { Link } from "wouter";
import { servicePath, useTraffic } from "../../api/queries";
import type { Answer, Stats } from "../../api/types";
import { Badge, Clipped } from "../../components/Marks";
import { Card } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { StatsTable } from "../../components/StatsTable";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { useRange } from "../../lib/useRange";
import { useScope } from "../../lib/useUrlState";
import { SlowStatements } from "./SlowStatements";

export function Databases({ service }: { service: string }) {
  const range = useRange();
  const scope = useScope();
  const query = useTraffic<Answer<"listDatabases">>(servicePath(service, "databases"), scope, range);
  const name = (row: Stats) => (
    <span className="row">
      <Clipped text={row.name} /> {row.kind && <Badge>{t.map.kinds[row.kind]}</Badge>}
    </span>
  );
  return (
    <>
      <Card>
        <Loaded query={query}>
          {({ databases }) =>
            databases.length === 0 ? (
              <Empty icon={Database} title={t.service.noDatabases} help={t.service.noDatabasesHelp} />
            ) : (
              <StatsTable label={t.service.tabs.databases} nameTitle={t.field.database} rows={databases} name={name} />
            )
          }
        </Loaded>
      </Card>
      {query.data?.databases.length !== 0 && (
        <Card
          title={t.service.slowStatements}
          actions={<Link to={paths.databases({ service, ...scope })}>{t.databases.byTotalTime}</Link>}
        >
          <SlowStatements filter={{ service, ...scope }} range={range} />
        </Card>
      )}
    </>
  );
}
