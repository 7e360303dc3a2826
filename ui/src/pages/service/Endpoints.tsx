import { Link } from "wouter";
import { servicePath, useTraffic } from "../../api/queries";
import type { Answer, Stats } from "../../api/types";
import { Card } from "../../components/Page";
import { WidenButton } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { StatsTable } from "../../components/StatsTable";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { useRange } from "../../lib/useRange";
import { useScope, useUrlState } from "../../lib/useUrlState";
import { SwitchOnLink } from "../uav/SwitchOnLink";

export function Endpoints({ service }: { service: string }) {
  const state = useUrlState();
  const range = useRange();
  const query = useTraffic<Answer<"listEndpoints">>(servicePath(service, "endpoints"), useScope(), range);
  const name = ({ name }: Stats) => (
    <Link
      className="row-link"
      title={name}
      to={paths.service(service, { ...state, endpoint: name })}
      onClick={() => document.querySelector("main")?.scrollTo({ top: 0 })}
    >
      {name}
    </Link>
  );
  return (
    <Card>
      <Loaded query={query}>
        {({ endpoints }) =>
          endpoints.length === 0 ? (
            <Empty title={t.common.noTraffic} help={t.common.noTrafficHelp}>
              <WidenButton range={range} />
              <SwitchOnLink service={service} />
            </Empty>
          ) : (
            <StatsTable
              label={t.service.tabs.endpoints}
              nameTitle={t.field.endpoint}
              rows={endpoints}
              name={name}
              selected={state.endpoint}
            />
          )
        }
      </Loaded>
    </Card>
  );
}
