import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { get } from "../../api/client";
import type { LogSummary } from "../../api/types";
import type { Params } from "../../lib/paths";
import { fixed, MINUTE, type Range, resolve } from "../../lib/range";

/** Stands still, as the list does. The fields add up over searches, since one that finds nothing meets no keys. */
export function useLogSummary(params: Params, range?: Range) {
  const query = useQuery({
    queryKey: ["logs", "summary", params, range],
    staleTime: MINUTE,
    queryFn: ({ signal }) =>
      get<LogSummary>("logs/summary", { ...params, ...(range && fixed(resolve(range, Date.now()))) }, signal),
  });
  const [fields, setFields] = useState<string[]>([]);
  const added = query.data?.fields.filter((name) => !fields.includes(name)) ?? [];
  if (added.length) setFields([...fields, ...added]);
  return { query, fields };
}
