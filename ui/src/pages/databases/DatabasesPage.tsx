import { Database } from "lucide-react";
import { useAbout } from "../../api/queries";
import type { StatementGroup, Statements } from "../../api/types";
import { countIn, Estimate } from "../../components/Estimate";
import { Picker } from "../../components/Fields";
import { FindingFilters, FindingList, OpenFinding, useFindings } from "../../components/Findings";
import { Badge, Clipped, Toned } from "../../components/Marks";
import { Card, Page } from "../../components/Page";
import { RangePicker, WidenButton } from "../../components/RangePicker";
import { ShareBar } from "../../components/ShareBar";
import { Empty, Loaded } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { digest } from "../../lib/digest";
import { formatCount, formatMillis } from "../../lib/format";
import { durationTone, failureTone } from "../../lib/health";
import { useRange } from "../../lib/useRange";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { StatementPanel } from "./StatementPanel";

/** So many calls in one trace are probably a loop that one statement could replace. */
const MANY_IN_A_TRACE = 10;

const idOf = (row: StatementGroup) => digest(row.database, row.system, row.statement);

export function DatabasesPage() {
  const range = useRange();
  const { database } = useUrlState();
  const { filters, holdsText, openId } = useFindings();
  const query = useAbout<Statements>("statements", "statements", filters, range);
  const aside = query.data && (
    <>
      <span className="muted" role="status">
        {t.databases.total(formatMillis(query.data.total_ms))}
      </span>
      <Estimate of={query.data} />
    </>
  );
  return (
    <Page fill title={t.nav.databases} aside={aside} actions={<RangePicker range={range} />}>
      <FindingFilters findLabel={t.databases.find}>
        <Picker
          label={t.field.database}
          value={database}
          options={query.data?.statements.map((row) => row.database).sort() ?? []}
          onChange={(value) => updateUrl({ database: value })}
        />
      </FindingFilters>
      <Card className="split">
        <Loaded query={query}>
          {(answer) => {
            if (answer.statements.length === 0) {
              return (
                <Empty icon={Database} title={t.databases.none} help={t.databases.noneHelp}>
                  <WidenButton range={range} />
                </Empty>
              );
            }
            const rows = answer.statements.filter(
              (row) => (!database || row.database === database) && holdsText(row.statement),
            );
            const open = answer.statements.find((row) => idOf(row) === openId);
            return (
              <>
                <FindingList listed={answer.statements.length}>
                  {rows.length ? (
                    <StatementTable answer={answer} rows={rows} open={open} />
                  ) : (
                    <Empty title={t.databases.noMatch} />
                  )}
                </FindingList>
                {open && <StatementPanel statement={open} answer={answer} range={range} />}
              </>
            );
          }}
        </Loaded>
      </Card>
    </Page>
  );
}

function StatementTable({ answer, rows, open }: { answer: Statements; rows: StatementGroup[]; open?: StatementGroup }) {
  type Figure = "total_ms" | "calls" | "errors" | "avg_ms" | "p95_ms" | "most_in_trace";
  const figure = (id: Figure, title: string, width: number, cell: Column<StatementGroup>["cell"]) => ({
    id,
    title,
    width,
    cell,
    numeric: true,
    sortBy: (row: StatementGroup) => row[id],
  });
  const millis = (id: "avg_ms" | "p95_ms", title: string) =>
    figure(id, title, 84, (row) => <Toned tone={durationTone(row[id])}>{formatMillis(row[id])}</Toned>);
  const statement = (row: StatementGroup) => (
    <OpenFinding id={idOf(row)} title={row.statement}>
      <code>{row.statement}</code>
      <span className="muted">{[row.database, row.system].filter(Boolean).join(" · ")}</span>
    </OpenFinding>
  );
  const caller = ({ callers: [main, ...others] }: StatementGroup) =>
    main && (
      <span className="two-lines">
        <Clipped text={main.service + (others.length ? ` +${others.length}` : "")} />
        <Clipped className="muted" text={main.endpoint || t.databases.outsideRequests} />
      </span>
    );
  const repeats = ({ most_in_trace: most }: StatementGroup) =>
    most < MANY_IN_A_TRACE ? (
      most
    ) : (
      <Badge tone="warn" title={t.databases.repeated(formatCount(most))}>
        N+1 · {formatCount(most)}
      </Badge>
    );
  const columns: Column<StatementGroup>[] = [
    { id: "statement", title: t.field.statement, cell: statement },
    figure("total_ms", t.databases.totalTime, 140, (row) => (
      <ShareBar share={row.total_ms / answer.statements[0].total_ms}>{formatMillis(row.total_ms)}</ShareBar>
    )),
    ...(open ? [] : [{ id: "caller", title: t.databases.caller, width: 200, cell: caller }]),
    figure("calls", t.databases.calls, 88, (row) => countIn(answer, row.calls)),
    figure("errors", t.stat.errors, 76, (row) => (
      <Toned tone={failureTone(row.errors, row.calls)}>{countIn(answer, row.errors)}</Toned>
    )),
    millis("avg_ms", t.stat.mean),
    millis("p95_ms", "p95"),
    figure("most_in_trace", t.databases.mostInTrace, 132, repeats),
  ];
  return (
    <Table
      label={t.databases.statements}
      columns={columns}
      rows={rows}
      rowKey={idOf}
      defaultOrder="-total_ms"
      isSelected={(row) => row === open}
      pageSize={100}
      minWidth={open ? 830 : 1030}
    />
  );
}
