import { useMemo } from "react";
import { useApi, useServices } from "../../api/queries";
import type { Outline } from "../../api/types";
import { MINUTE } from "../../lib/range";
import { buildTrace } from "./trace";

/** Loads a trace, unless the id is empty. */
export function useTrace(id: string) {
  // An outline can be many megabytes: it is neither compared with the last one nor kept for long.
  const options = { structuralSharing: false, gcTime: MINUTE, enabled: id !== "" };
  const query = useApi<Outline>(`traces/${encodeURIComponent(id)}/outline`, {}, options);
  const services = useServices();
  // As text, so that a refreshed list with the same names builds nothing again.
  const names = services.isPending ? undefined : JSON.stringify(services.data?.services.map(({ name }) => name) ?? []);
  const data = useMemo(
    () => (query.data && names ? buildTrace(query.data, JSON.parse(names)) : undefined),
    [query.data, names],
  );
  return { data, error: query.error, refetch: query.refetch };
}
