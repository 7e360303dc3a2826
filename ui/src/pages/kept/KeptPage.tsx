import { Pin } from "lucide-react";
import { usePaged } from "../../api/queries";
import type { Answer } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { SearchField } from "../../components/Fields";
import { FilterChip } from "../../components/FilterChip";
import { Card, Page } from "../../components/Page";
import { Empty, Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { formatBytes } from "../../lib/format";
import { useDebounced } from "../../lib/hooks";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";
import { FileReport, FileTable, useImports } from "./FileTable";
import { KeptTable } from "./KeptTable";
import { OpenButton, Uploads } from "./OpenFiles";

const REASONS = ["person", "alarm", "import"] as const;
const SORTS = ["newest", "slowest", "largest", "errors"] as const;

export function KeptPage() {
  const url = useUrlState();
  const reason = url.import ? "import" : oneOf(url.reason, REASONS);
  const sort = oneOf(url.sort, SORTS);
  const q = useDebounced(url.q ?? "", 250);
  const listsFiles = reason === "import" && !url.import;
  const files = useImports().data;
  const file = files?.imports.find(({ id }) => id === url.import);
  // The list of files needs only the room that is used.
  const filter = listsFiles ? { reason: "person", limit: 1 } : { reason, import: url.import, q, sort };
  const query = usePaged<Answer<"listKeptTraces">>("kept-traces", filter);
  const room = query.data?.pages[0].usage[reason === "alarm" ? "alarms" : "chosen"];
  const traces = query.data?.pages.flatMap((page) => page.traces) ?? [];
  const nothing = () => {
    if (q) return <Empty title={t.kept.noMatch} />;
    if (reason === "import") return <Empty title={file ? t.kept.refused(file.name) : t.kept.gone} />;
    return <Empty icon={Pin} title={t.kept.none[reason]} help={t.kept.noneHelp[reason]} />;
  };
  return (
    <Page
      title={t.kept.title}
      aside={room && <span className="muted">{t.kept.room(formatBytes(room.bytes), formatBytes(room.max_bytes))}</span>}
      actions={<OpenButton disabled={files?.editable === false} />}
    >
      <Choices
        look="tabs"
        label={t.kept.reason}
        value={reason}
        choices={REASONS.map((value) => ({ value, label: t.kept.reasons[value] }))}
        onChange={(value) => updateUrl({ reason: value, import: "", q: "" })}
      />
      <Uploads />
      {listsFiles ? (
        <FileTable />
      ) : (
        <>
          <div className="actions">
            {file && <FilterChip label={t.kept.file} value={file.name} param="import" />}
            <SearchField
              label={t.kept.find}
              value={url.q ?? ""}
              maxLength={256}
              onChange={(text) => updateUrl({ q: text }, { replace: true })}
            />
            <Choices
              label={t.kept.sort}
              value={sort}
              choices={SORTS.map((value) => ({ value, label: t.kept.sorts[value] }))}
              onChange={(value) => updateUrl({ sort: value })}
            />
          </div>
          {file && <FileReport file={file} />}
          <Card>
            <Loaded query={query}>
              {({ pages }) =>
                traces.length === 0 ? nothing() : <KeptTable traces={traces} editable={pages[0].editable} />
              }
            </Loaded>
            {query.hasNextPage && <MoreButton onClick={query.fetchNextPage} busy={query.isFetchingNextPage} />}
          </Card>
        </>
      )}
    </Page>
  );
}
