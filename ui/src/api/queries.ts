import { QueryClient, useInfiniteQuery, useQuery } from "@tanstack/react-query";
import { covers } from "../lib/identity";
import type { Params } from "../lib/paths";
import { fixed, MINUTE, type Period, type Range, resolve, SECOND } from "../lib/range";
import { useScope } from "../lib/useUrlState";
import { ApiError, get } from "./client";
import type { Alarm, Answer, Caller, Status } from "./types";

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      staleTime: 10 * SECOND,
      refetchOnWindowFocus: false,
      // Spoor is often on this machine or an intranet, which the browser may call offline.
      networkMode: "always",
      retry: (failures, error) => failures < 1 && error instanceof ApiError && error.status === 0,
    },
    mutations: { networkMode: "always" },
  },
});

const LIVE_INTERVAL = 20 * SECOND;

interface Options {
  enabled?: boolean;
  refetchInterval?: number;
  gcTime?: number;
  structuralSharing?: boolean;
}

export function useApi<T>(path: string, params: Params = {}, options: Options = {}) {
  return useQuery({ queryKey: [path, params], queryFn: ({ signal }) => get<T>(path, params, signal), ...options });
}

/** Options for a query over a time range. One that has not ended follows the clock. */
export function rangedQuery<T>(path: string, params: Params, range: Range) {
  return {
    queryKey: [path, params, range],
    refetchInterval: range.range !== undefined || Date.parse(range.to) > Date.now() ? LIVE_INTERVAL : (false as const),
    queryFn: async ({ signal }: { signal: AbortSignal }): Promise<T & { period: Period }> => {
      const period = resolve(range, Date.now());
      return { ...(await get<T>(path, { ...params, ...fixed(period) }, signal)), period };
    },
  };
}

export function useRanged<T>(path: string, params: Params, range: Range) {
  return useQuery(rangedQuery<T>(path, params, range));
}

/** A table of figures or the map. Its rates and sparklines leave out the time before Spoor had any traffic. */
export const useTraffic = <T>(path: string, params: Params, range: Range) =>
  useRanged<T>(path, { ...params, trim: "true" }, range);

/** A list that grows by pages. It stands still, so that Back finds the rows where they were. */
export function usePaged<T extends { next: string | null }>(
  path: string,
  params: Params,
  range?: Range,
  staleTime = MINUTE,
) {
  return useInfiniteQuery({
    queryKey: [path, params, range, "paged"],
    staleTime,
    initialPageParam: undefined as Params | undefined,
    queryFn: async ({ pageParam, signal }) => {
      const asked = pageParam ?? { ...params, ...(range && fixed(resolve(range, Date.now()))) };
      return { ...(await get<T>(path, asked, signal)), asked };
    },
    getNextPageParam: (last): Params | undefined => (last.next ? { ...last.asked, cursor: last.next } : undefined),
  });
}

/** Figures about a list, which stand still as it does and are asked for again with it. */
export function useAbout<T>(list: string, path: string, params: Params, range?: Range, options: Options = {}) {
  return useQuery({
    queryKey: [list, path, params, range],
    staleTime: MINUTE,
    queryFn: ({ signal }) => get<T>(path, { ...params, ...(range && fixed(resolve(range, Date.now()))) }, signal),
    ...options,
  });
}

export const servicePath = (service: string, part: string) => `services/${encodeURIComponent(service)}/${part}`;

export const useServices = () => useApi<Answer<"listServices">>("services", {}, { refetchInterval: LIVE_INTERVAL });

/** The names that the page's group and environment leave. */
export function useServiceNames(): string[] {
  const scope = useScope();
  const services = useServices().data?.services ?? [];
  return services.filter(({ identities }) => identities.some((id) => covers(scope, id))).map(({ name }) => name);
}

export const useInstances = (service = "") =>
  useApi<Answer<"listInstances">>(servicePath(service, "instances"), useScope(), { enabled: service !== "" });

/** Undefined until it is known. */
export const useCaller = () => useApi<Caller>("me").data;

export const useStatus = (refetchInterval?: number) => useApi<Status>("status", {}, { refetchInterval });

/** Those of the chosen environment. Undefined until it is known. */
export function useFiringAlarms(): Alarm[] | undefined {
  const { environment } = useScope();
  const query = useApi<Answer<"listAlarms">>(
    "alarms",
    { state: "firing", environment },
    { refetchInterval: LIVE_INTERVAL },
  );
  return query.data?.alarms;
}
