import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { ScrollText } from "lucide-react";
import { useLayoutEffect, useState } from "react";
import { Link } from "wouter";
import { get } from "../../api/client";
import type { Answer } from "../../api/types";
import { LogList } from "../../components/LogList";
import { Card, Page } from "../../components/Page";
import { SourcePickers } from "../../components/SourcePickers";
import { Empty, Loaded } from "../../components/States";
import { MoreButton } from "../../components/Table";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { useUrlState } from "../../lib/useUrlState";
import { traceLink } from "./traceLink";

const [STEP, MOST] = [50, 1000];

export function LinesAround({ cursor }: { cursor: string }) {
  const { group, environment, service, instance } = useUrlState();
  const source = { group, environment, service, instance };
  const [before, setBefore] = useState(STEP);
  const [after, setAfter] = useState(STEP);
  const params = { ...source, cursor, before, after };
  const query = useQuery({
    queryKey: ["logs/around", params],
    queryFn: async ({ signal }) => ({
      ...(await get<Answer<"logsAround">>("logs/around", params, signal)),
      source: JSON.stringify(source),
    }),
    placeholderData: keepPreviousData,
  });
  // The line is brought into view for each source, but not when more lines are added.
  const shown = query.data?.source;
  useLayoutEffect(() => {
    if (shown) document.querySelector(".logs > [aria-current]")?.scrollIntoView({ block: "center" });
  }, [shown]);

  const more = (count: number, setCount: (count: number) => void) =>
    count < MOST && <MoreButton onClick={() => setCount(Math.min(count * 3, MOST))} busy={query.isFetching} />;
  const actions = (
    <Link className="button" to={paths.logs(source)}>
      {t.logs.search}
    </Link>
  );
  return (
    <Page title={t.logs.around} actions={actions} fill>
      <div className="row wrap">
        <SourcePickers />
      </div>
      <Card className="lines-around">
        <Loaded query={query}>
          {({ logs, more_before, more_after }) =>
            logs.length === 0 ? (
              <Empty icon={ScrollText} title={t.logs.none} />
            ) : (
              <>
                {more_before && more(before, setBefore)}
                <LogList lines={logs} link={traceLink} current={cursor} />
                {more_after && more(after, setAfter)}
              </>
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}
