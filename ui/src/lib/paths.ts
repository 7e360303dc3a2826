import { readRange } from "./range";

export type Params = Record<string, string | number | null | undefined>;

/** Appends the parameters that have a value. */
export function withParams(path: string, params: Params = {}): string {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(params)) {
    if (value !== undefined && value !== null && value !== "") search.set(key, String(value));
  }
  return search.size ? `${path}?${search}` : path;
}

/** A page's address. The chosen environment and range go along, unless the parameters name others. */
export function page(path: string, params: Params = {}): string {
  const current = Object.fromEntries(new URLSearchParams(location.search));
  const range = params.range || params.from || params.preset ? undefined : readRange(current);
  return withParams(path, { ...params, ...range, environment: params.environment ?? current.environment });
}

/** The pages. A service's name is a parameter because proxies rewrite escaped slashes in a path. */
export const paths = {
  service: (name: string, params?: Params) => page("/service", { name, ...params }),
  map: (params?: Params) => page("/map", params),
  requests: (params?: Params) => page("/requests", params),
  errors: (params?: Params) => page("/errors", params),
  databases: (params?: Params) => page("/databases", params),
  trace: (id: string, span?: string | null) => page(`/traces/${encodeURIComponent(id)}`, { span }),
  kept: (params?: Params) => page("/kept", params),
  logs: (params?: Params) => page("/logs", params),
  metrics: (params?: Params) => page("/metrics", params),
  explain: (params?: Params) => page("/explain", params),
  profile: (id: string, params?: Params) => page(`/profiles/${id}`, params),
  newProfile: (params: Params) => page("/profiles", { new: 1, ...params }),
  uav: (params?: Params) => page("/uav", params),
  alarms: (params?: Params) => page("/alarms", params),
};
