import { Link } from "wouter";
import { useRanged } from "../../api/queries";
import type { Answer, Statement } from "../../api/types";
import { Clipped, Toned } from "../../components/Marks";
import { Loaded } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatMillis } from "../../lib/format";
import { durationTone } from "../../lib/health";
import { type Params, paths } from "../../lib/paths";
import type { Range } from "../../lib/range";
import { formatTime } from "../../lib/time";

/** The slowest statements of a service, or, in a narrow form, of a database. */
export function SlowStatements({ filter, range }: { filter: Params; range: Range }) {
  const query = useRanged<Answer<"listSlowStatements">>("slow-statements", filter, range);
  const context: Column<Statement>[] = [
    { id: "database", title: t.field.database, width: 220, cell: (row) => <Clipped text={row.database} /> },
    { id: "time", title: t.field.start, width: 130, cell: (row) => formatTime(row.time) },
  ];
  const columns: Column<Statement>[] = [
    {
      id: "statement",
      title: t.field.statement,
      cell: (row) => (
        <Link className="row-link mono" title={row.statement} to={paths.trace(row.trace_id, row.span_id)}>
          {row.statement || row.trace_id}
        </Link>
      ),
    },
    ...(filter.database ? [] : context),
    {
      id: "duration",
      title: t.field.duration,
      width: 88,
      numeric: true,
      cell: (row) => <Toned tone={durationTone(row.duration_ms)}>{formatMillis(row.duration_ms)}</Toned>,
    },
  ];
  return (
    <Loaded query={query}>
      {({ statements }) =>
        statements.length === 0 ? (
          <p className="state">{t.service.noStatements}</p>
        ) : (
          <Table
            label={t.service.slowStatements}
            columns={columns}
            rows={statements}
            rowKey={(row) => row.trace_id + row.span_id}
            pageSize={10}
            minWidth={filter.database ? undefined : 720}
          />
        )
      }
    </Loaded>
  );
}
