import { Bug, List, Network, ScrollText } from "lucide-react";
import { Link, Redirect } from "wouter";
import { servicePath, useFiringAlarms, useServices, useTraffic } from "../../api/queries";
import type { Alarm, Answer } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { FilterChip } from "../../components/FilterChip";
import { Badge, Figures, protocolName } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { RangePicker } from "../../components/RangePicker";
import { idleStats, millisOf, type StatsRow } from "../../components/StatsTable";
import { t } from "../../i18n";
import { formatMillis, formatNumber, formatScore, formatShare } from "../../lib/format";
import { apdexTone, durationTone, failureTone } from "../../lib/health";
import { covers } from "../../lib/identity";
import { paths } from "../../lib/paths";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useScope, useUrlState } from "../../lib/useUrlState";
import { FiringStrip } from "../alarms/FiringStrip";
import { join, ServiceTable } from "../services/ServiceTable";
import { Databases } from "./Databases";
import { Endpoints } from "./Endpoints";
import { Events } from "./Events";
import { Instances } from "./Instances";
import { TrafficCharts } from "./TrafficCharts";

const TABS = { endpoints: Endpoints, instances: Instances, databases: Databases, events: Events };
const TAB_NAMES = Object.keys(TABS) as (keyof typeof TABS)[];

export function ServicePage() {
  const { name: service, tab: asked, endpoint: chosen } = useUrlState();
  const range = useRange();
  const scope = useScope();
  const about = useServices().data?.services.find((each) => each.name === service);
  const firing = useFiringAlarms()?.filter((alarm) => alarm.service === service && covers(scope, alarm));
  if (!service) return <Redirect replace to="/" />;

  const tab = oneOf(asked, TAB_NAMES);
  const Tab = TABS[tab];
  const charted = tab === "endpoints" || tab === "events";
  const endpoint = charted ? chosen : undefined;
  const identities = about?.identities.filter((id) => covers(scope, id)) ?? [];
  const badges = (part: "group" | "environment") =>
    [...new Set(identities.map((id) => id[part]))].filter(Boolean).map((value) => (
      <Badge key={value} title={t.field[part]}>
        {value}
      </Badge>
    ));
  const aside = (
    <>
      {badges("group")}
      {badges("environment")}
      {about?.protocols.map((protocol) => (
        <Badge key={protocol}>{protocolName(protocol)}</Badge>
      ))}
    </>
  );
  const actions = (
    <>
      <Link className="button" to={paths.requests({ service, ...scope, ...range })}>
        <List /> {t.nav.requests}
      </Link>
      <Link className="button" to={paths.errors({ service, ...scope, ...range })}>
        <Bug /> {t.nav.errors}
      </Link>
      <Link className="button" to={paths.logs({ service, ...scope, ...range })}>
        <ScrollText /> {t.nav.logs}
      </Link>
      <Link className="button" to={paths.map({ node: service, ...scope, ...range })}>
        <Network /> {t.nav.map}
      </Link>
      <RangePicker range={range} />
    </>
  );
  return (
    <Page title={service} aside={aside} actions={actions}>
      {endpoint ? (
        <EndpointSummary service={service} endpoint={endpoint} />
      ) : (
        <Summary service={service} firing={firing ?? []} />
      )}
      <FiringStrip alarms={firing} />
      <Choices
        look="tabs"
        label={t.service.parts}
        value={tab}
        choices={TAB_NAMES.map((value) => ({ value, label: t.service.tabs[value] }))}
        onChange={(value) => updateUrl({ tab: value, order: "" })}
      />
      {charted && <TrafficCharts service={service} endpoint={endpoint} />}
      <Tab service={service} />
    </Page>
  );
}

/** A service's figures, or a row for each where the page covers several of one name. */
function Summary({ service, firing }: { service: string; firing: Alarm[] }) {
  const [scope, range] = [useScope(), useRange()];
  const overview = useTraffic<Answer<"overview">>("overview", { service }, range);
  const rows = join(overview.data?.services ?? [], useServices().data?.services ?? []).filter(
    (row) => row.name === service && covers(scope, row),
  );
  if (rows.length > 1) {
    return (
      <Card title={t.service.namesakes}>
        <ServiceTable rows={rows} firing={firing} range={range} />
      </Card>
    );
  }
  return <Headline stats={rows.at(0) ?? idleStats(service)} known={Boolean(overview.data)} />;
}

function EndpointSummary({ service, endpoint }: { service: string; endpoint: string }) {
  const [scope, range] = [useScope(), useRange()];
  const endpoints = useTraffic<Answer<"listEndpoints">>(servicePath(service, "endpoints"), scope, range).data
    ?.endpoints;
  return (
    <>
      <div className="row wrap">
        <FilterChip label={t.field.endpoint} value={endpoint} param="endpoint" />
        <Link to={paths.requests({ service, endpoint, ...scope, ...range })}>{t.service.itsRequests}</Link>
        <Link to={paths.newProfile({ service, endpoint })}>{t.profiles.profileThis}</Link>
      </div>
      <Headline
        stats={endpoints?.find(({ name }) => name === endpoint) ?? idleStats(endpoint)}
        known={Boolean(endpoints)}
      />
    </>
  );
}

function Headline({ stats, known }: { stats: StatsRow; known: boolean }) {
  return (
    <Figures
      items={[
        { label: t.stat.rate, value: formatNumber(known ? stats.cpm : null) },
        { label: t.stat.success, value: formatShare(stats.success), tone: failureTone(stats.errors, stats.calls) },
        ...(["p50", "p95", "p99"] as const).map((rank) => ({
          label: rank,
          value: formatMillis(millisOf(stats, rank)),
          tone: durationTone(millisOf(stats, rank)),
        })),
        { label: t.stat.apdex, value: formatScore(stats.apdex), tone: apdexTone(stats.apdex) },
      ]}
    />
  );
}
