import { useState } from "react";
import { useAbout } from "../../api/queries";
import type { LogSummary } from "../../api/types";
import type { Params } from "../../lib/paths";
import type { Range } from "../../lib/range";

/** The fields add up over searches, since one that finds nothing meets no keys. */
export function useLogSummary(params: Params, range?: Range) {
  const query = useAbout<LogSummary>("logs", "logs/summary", params, range);
  const [fields, setFields] = useState<string[]>([]);
  const added = query.data?.fields.filter((name) => !fields.includes(name)) ?? [];
  if (added.length) setFields([...fields, ...added]);
  return { query, fields };
}
