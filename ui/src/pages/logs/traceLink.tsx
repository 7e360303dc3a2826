import { Link } from "wouter";
import type { Log } from "../../api/types";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";

export function traceLink({ trace_id, span_id }: Log) {
  return trace_id && <Link to={paths.trace(trace_id, span_id)}>{t.logs.trace}</Link>;
}
