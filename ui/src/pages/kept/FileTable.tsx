import { FileUp } from "lucide-react";
import { Link } from "wouter";
import { useApi } from "../../api/queries";
import type { Import, Imports } from "../../api/types";
import { Badge, Clipped } from "../../components/Marks";
import { Card } from "../../components/Page";
import { Empty, Loaded, Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { formatCount } from "../../lib/format";
import { paths } from "../../lib/paths";
import { SECOND } from "../../lib/range";
import { formatTime } from "../../lib/time";
import { useRemoval } from "./changes";
import { Problems } from "./OpenFiles";

export const useImports = () => useApi<Imports>("imports", {}, { refetchInterval: 10 * SECOND });

function FileState({ file }: { file: Import }) {
  if (!file.done) return <Badge>{t.kept.reading}</Badge>;
  return file.problem_count > 0 && <Badge tone="warn">{t.kept.problems(formatCount(file.problem_count))}</Badge>;
}

export function FileTable() {
  const query = useImports();
  const removal = useRemoval();
  const columns: Column<Import>[] = [
    {
      id: "name",
      title: t.kept.file,
      cell: ({ id, name }) => (
        <Link className="row-link" to={paths.kept({ reason: "import", import: id })} title={name}>
          {name}
        </Link>
      ),
    },
    { id: "state", title: t.field.state, width: 110, cell: (file) => <FileState file={file} /> },
    { id: "format", minor: true, title: t.kept.format, width: 130, cell: ({ format }) => <Clipped text={format} /> },
    {
      id: "traces",
      minor: true,
      title: t.kept.traces,
      width: 90,
      numeric: true,
      cell: ({ traces }) => formatCount(traces),
    },
    {
      id: "spans",
      minor: true,
      title: t.trace.spans,
      width: 100,
      numeric: true,
      cell: ({ spans }) => formatCount(spans),
    },
    {
      id: "lines",
      minor: true,
      title: t.kept.lines,
      width: 100,
      numeric: true,
      cell: ({ lines }) => formatCount(lines),
    },
    { id: "added", minor: true, title: t.kept.imported, width: 150, cell: ({ added }) => formatTime(added, "minute") },
    {
      id: "remove",
      title: t.kept.action,
      width: 100,
      cell: ({ id, name }) => (
        <button
          type="button"
          className="button small"
          disabled={!query.data?.editable || removal.isPending}
          onClick={() => removal.mutate({ path: `imports/${id}`, question: t.kept.removeFile(name) })}
        >
          {t.kept.remove}
        </button>
      ),
    },
  ];
  return (
    <>
      {removal.error && <Notice tone="bad">{removal.error.message}</Notice>}
      <Card>
        <Loaded query={query}>
          {({ imports }) =>
            imports.length === 0 ? (
              <Empty icon={FileUp} title={t.kept.none.import} help={t.kept.noneHelp.import} />
            ) : (
              <Table
                label={t.kept.reasons.import}
                columns={columns}
                rows={imports}
                rowKey={({ id }) => id}
                minWidth={1000}
              />
            )
          }
        </Loaded>
      </Card>
    </>
  );
}

/** What stands above a file's traces. */
export function FileReport({ file }: { file: Import }) {
  return (
    <>
      <p className="muted">
        {[file.format, t.kept.holds(formatCount(file.traces), formatCount(file.spans))].filter(Boolean).join(" · ")}
        {file.skipped > 0 && ` · ${t.kept.skipped(formatCount(file.skipped))}`} <FileState file={file} />
      </p>
      {file.problem_count > 0 && (
        <Notice tone="warn">
          <strong>{file.traces > 0 ? t.kept.partly : t.kept.refused(file.name)}</strong>
          <Problems of={file} />
        </Notice>
      )}
    </>
  );
}
