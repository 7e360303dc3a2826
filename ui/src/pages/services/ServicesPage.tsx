import { useQuery } from "@tanstack/react-query";
import { useRef } from "react";
import { rangedQuery, useFiringAlarms, useServices } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Picker, SearchField } from "../../components/Fields";
import { Figures } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { Empty, Loaded } from "../../components/States";
import { t } from "../../i18n";
import { formatCount, formatNumber, formatShare } from "../../lib/format";
import { failureTone, isFailing } from "../../lib/health";
import { covers } from "../../lib/identity";
import { paths } from "../../lib/paths";
import { SECOND } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { useRange } from "../../lib/useRange";
import { updateUrl, useScope, useUrlState } from "../../lib/useUrlState";
import { FiringStrip } from "../alarms/FiringStrip";
import { Welcome } from "../status/Welcome";
import { SwitchOnLink } from "../uav/SwitchOnLink";
import { join, type Row, ServiceTable } from "./ServiceTable";

/** A service is listed as its first span is stored, and has figures some seconds later. */
const FIGURES_FOLLOW = 15 * SECOND;

export function ServicesPage() {
  const { find = "", group, environment } = useUrlState();
  const range = useRange();
  const live = rangedQuery<Answer<"overview">>("overview", { trim: "true" }, range);
  const overview = useQuery({
    ...live,
    refetchInterval: ({ state }) =>
      live.refetchInterval && state.data?.services.length === 0 ? 3 * SECOND : live.refetchInterval,
  });
  const known = useServices().data?.services;
  const firing = useFiringAlarms();
  const lastWithoutServices = useRef(0);
  if (known?.length === 0) lastWithoutServices.current = Date.now();
  if (overview.data?.services.length === 0 && Date.now() - lastWithoutServices.current < FIGURES_FOLLOW)
    return <Welcome />;

  const actions = (
    <>
      <SearchField
        label={t.services.filter}
        value={find}
        onChange={(value) => updateUrl({ find: value }, { replace: true })}
      />
      <Picker
        label={t.field.group}
        value={group}
        options={known?.flatMap((service) => service.identities.map((id) => id.group)).sort() ?? []}
        onChange={(value) => updateUrl({ group: value })}
      />
      <RangePicker range={range} />
    </>
  );
  return (
    <Page title={t.nav.services} actions={actions}>
      <Loaded query={overview}>
        {({ services, period }) => {
          const began = Date.parse(services.at(0)?.spark.start ?? "");
          const rows = join(services, known ?? []).filter(
            (row) => row.name.toLowerCase().includes(find.trim().toLowerCase()) && covers({ group, environment }, row),
          );
          return (
            <>
              <Totals rows={rows} firing={firing?.length} />
              <FiringStrip alarms={firing} />
              <Card>
                {services.length === 0 ? (
                  <Empty title={t.common.noTraffic} help={t.common.noTrafficHelp}>
                    <WidenButton range={range} />
                    <SwitchOnLink />
                  </Empty>
                ) : (
                  <ServiceTable rows={rows} firing={firing ?? []} range={range} />
                )}
              </Card>
              {began > period.from && <p className="muted">{t.services.since(formatTime(began, "minute"))}</p>}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}

/** One failure fails every request above it, so the totals are of the requests that users made. */
function Totals({ rows, firing }: { rows: Row[]; firing?: number }) {
  const sum = (of: (row: Row) => number) => rows.reduce((total, row) => total + of(row), 0);
  const calls = sum((row) => row.from_users?.calls ?? 0);
  const errors = sum((row) => row.from_users?.errors ?? 0);
  const rate = sum((row) => (row.from_users ? (row.cpm * row.from_users.calls) / row.calls : 0));
  const failing = rows.filter((row) => isFailing(row.errors, row.calls)).length;
  const scope = useScope();
  const ofUsers = [
    { label: t.services.userRate, value: formatNumber(rate), to: paths.requests(scope) },
    { label: t.services.userSuccess, value: formatShare(1 - errors / calls), tone: failureTone(errors, calls) },
    { label: t.services.userErrors, value: formatCount(errors), to: paths.errors(scope) },
  ];
  return (
    <Figures
      items={[
        { label: t.nav.services, value: formatCount(rows.length) },
        { label: t.services.failing, value: formatCount(failing), tone: failing ? "warn" : "plain" },
        ...(calls ? ofUsers : []),
        { label: t.alarms.firingAlarms, value: formatCount(firing), tone: firing ? "bad" : "plain" },
      ]}
    />
  );
}
