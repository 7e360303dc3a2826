import { Link } from "wouter";
import type { StatementGroup, Statements } from "../../api/types";
import { Code } from "../../components/Details";
import { countIn } from "../../components/Estimate";
import { closeFinding } from "../../components/Findings";
import { Badge, Clipped, EnvironmentBadge } from "../../components/Marks";
import { Section } from "../../components/Page";
import { SidePanel } from "../../components/SidePanel";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount, formatMillis } from "../../lib/format";
import { paths } from "../../lib/paths";
import type { Range } from "../../lib/range";
import { useUrlState } from "../../lib/useUrlState";

type Caller = StatementGroup["callers"][number];

interface StatementPanelProps {
  statement: StatementGroup;
  answer: Statements;
  range: Range;
}

export function StatementPanel({ statement, answer, range }: StatementPanelProps) {
  const { group, service, instance } = useUrlState();
  const caller = ({ service, endpoint, group, environment }: Caller) => (
    <Link
      className="row-link two-lines"
      to={paths.service(service, { group, environment: environment || undefined, endpoint, ...range })}
    >
      <span>
        {service} <EnvironmentBadge of={{ environment }} />
      </span>
      <Clipped className="muted" text={endpoint || t.databases.outsideRequests} />
    </Link>
  );
  const columns: Column<Caller>[] = [
    { id: "caller", title: t.field.service, cell: caller },
    { id: "calls", title: t.databases.calls, width: 80, numeric: true, cell: (row) => countIn(answer, row.calls) },
    { id: "total", title: t.databases.totalTime, width: 96, numeric: true, cell: (row) => formatMillis(row.total_ms) },
  ];
  const calls = { q: statement.query, all: "true", sort: "slowest", group, service, instance, ...range };
  return (
    <SidePanel
      label={t.databases.details}
      title={statement.database}
      subtitle={statement.system && <Badge>{statement.system}</Badge>}
      onClose={closeFinding}
    >
      <div className="section stack">
        <Code text={statement.statement} />
        <div className="actions">
          <Link className="button primary" to={paths.trace(statement.trace_id, statement.span_id)}>
            {t.databases.slowest} · {formatMillis(statement.max_ms)}
          </Link>
          {statement.most_in_trace > 1 && (
            <Link className="button" to={paths.trace(statement.most_trace_id)}>
              {t.databases.mostCalls(formatCount(statement.most_in_trace))}
            </Link>
          )}
          {statement.query && (
            <Link className="button" to={paths.requests(calls)}>
              {t.databases.allCalls}
            </Link>
          )}
        </div>
      </div>
      <Section title={t.databases.callers}>
        <Table
          label={t.databases.callers}
          columns={columns}
          rows={statement.callers}
          rowKey={(row) => JSON.stringify([row.service, row.group, row.environment, row.endpoint])}
        />
      </Section>
    </SidePanel>
  );
}
