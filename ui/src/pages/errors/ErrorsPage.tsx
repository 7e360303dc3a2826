import { CircleCheck } from "lucide-react";
import { useAbout } from "../../api/queries";
import type { ErrorGroup, Errors } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { countIn, Estimate } from "../../components/Estimate";
import { FindingFilters, FindingList, OpenFinding, useFindings } from "../../components/Findings";
import { Badge, Clipped, EnvironmentBadge, ServiceName } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { Sparkline } from "../../components/Sparkline";
import { Empty, Loaded } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { digest } from "../../lib/digest";
import { formatTime } from "../../lib/time";
import { useRange } from "../../lib/useRange";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { ErrorPanel, NewBadge, titleOf } from "./ErrorPanel";

const SORTS = ["count", "newest"] as const;

const idOf = (row: ErrorGroup) => digest(row.service, row.group, row.environment, row.type, row.message, row.frame);

export function ErrorsPage() {
  const range = useRange();
  const sort = oneOf(useUrlState().sort, SORTS);
  const { filters, holdsText, openId } = useFindings();
  const query = useAbout<Errors>("errors", "errors", { ...filters, sort }, range);
  const passing = query.data?.passed_through.reduce((sum, row) => sum + row.count, 0) ?? 0;
  const aside = query.data && (
    <>
      <span className="muted" role="status">
        {t.errors.total(countIn(query.data, query.data.total))}
        {passing > 0 && t.errors.passing(countIn(query.data, passing))}
      </span>
      <Estimate of={query.data} />
    </>
  );
  return (
    <Page fill title={t.nav.errors} aside={aside} actions={<RangePicker range={range} />}>
      <FindingFilters findLabel={t.errors.find}>
        <span className="spacer" />
        <Choices
          label={t.requests.order}
          value={sort}
          choices={SORTS.map((value) => ({ value, label: t.errors.sorts[value] }))}
          onChange={(value) => updateUrl({ sort: value })}
        />
      </FindingFilters>
      <Card className="split">
        <Loaded query={query}>
          {(answer) => {
            const all = [...answer.errors, ...answer.passed_through];
            if (all.length === 0) {
              return (
                <Empty icon={CircleCheck} title={t.errors.none} help={t.errors.noneHelp}>
                  <WidenButton range={range} />
                </Empty>
              );
            }
            const rows = all.filter((row) =>
              holdsText(row.type, row.message, row.example, row.frame, row.service, row.release),
            );
            const open = all.find((row) => idOf(row) === openId);
            return (
              <>
                <FindingList listed={answer.errors.length}>
                  {rows.length ? (
                    <ErrorTable answer={answer} rows={rows} open={open} />
                  ) : (
                    <Empty title={t.errors.noMatch} />
                  )}
                </FindingList>
                {open && <ErrorPanel error={open} answer={answer} range={range} />}
              </>
            );
          }}
        </Loaded>
      </Card>
    </Page>
  );
}

function ErrorTable({ answer, rows, open }: { answer: Errors; rows: ErrorGroup[]; open?: ErrorGroup }) {
  const time = (id: "first_seen" | "last_seen", title: string): Column<ErrorGroup> => ({
    id,
    title,
    width: rows.some((row) => formatTime(row[id]).includes(" ")) ? 124 : 88,
    cell: (row) => <time dateTime={row[id]}>{formatTime(row[id])}</time>,
  });
  const error = (row: ErrorGroup) => (
    <OpenFinding id={idOf(row)} title={[row.type, row.message].join("\n").trim()}>
      <span className="row">
        <strong>{titleOf(row)}</strong>
        <NewBadge of={row} />
        {answer.passed_through.includes(row) && <Badge>{t.errors.beganIn(row.service)}</Badge>}
      </span>
      <span className="muted">{row.type ? row.message || row.endpoints[0] : row.endpoints[0]}</span>
    </OpenFinding>
  );
  const service = (row: ErrorGroup) => (
    <span className="row">
      <ServiceName name={row.service} />
      <EnvironmentBadge of={row} />
    </span>
  );
  const columns: Column<ErrorGroup>[] = [
    { id: "error", title: t.common.error, cell: error },
    { id: "count", title: t.explore.count, width: 76, numeric: true, cell: (row) => countIn(answer, row.count) },
    { id: "service", title: t.field.service, width: 170, cell: service },
    { id: "release", title: t.errors.release, width: 88, cell: (row) => <Clipped text={row.release} /> },
    {
      id: "trend",
      title: t.errors.trend,
      width: 130,
      cell: (row) => <Sparkline values={row.trend} color="var(--bad-fill)" />,
    },
    time("first_seen", t.errors.firstSeen),
    ...(open ? [] : [time("last_seen", t.errors.lastSeen)]),
  ];
  return (
    <Table
      label={t.nav.errors}
      columns={columns}
      rows={rows}
      rowKey={idOf}
      isSelected={(row) => row === open}
      pageSize={100}
      minWidth={open ? 830 : 920}
    />
  );
}
