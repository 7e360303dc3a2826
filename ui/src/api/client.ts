import { type Params, withParams } from "../lib/paths";
import { root } from "../lib/root";

/** A refusal or a fault. Status 0 means that Spoor did not answer at all. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** The 1-based character at which a query stopped making sense. */
    readonly position?: number,
    readonly hint?: string,
  ) {
    super(message);
  }
}

export function apiUrl(path: string, params?: Params): string {
  return `${root.pathname}api/v1/${withParams(path, params)}`;
}

async function call<T>(url: string, init: RequestInit): Promise<T> {
  const response = await fetch(url, init).catch((cause: Error) => {
    throw new ApiError(0, cause.message);
  });
  if (response.status === 401) {
    const next = location.pathname.slice(root.pathname.length) + location.search;
    location.assign(withParams(`${root.pathname}login`, { next }));
  }
  if (response.ok) return response.status === 204 ? (undefined as T) : response.json();
  // A proxy's error page is not JSON.
  const { error } = await response.json().catch(() => ({}));
  throw new ApiError(response.status, error?.message ?? `HTTP ${response.status}`, error?.position, error?.hint);
}

export function get<T>(path: string, params?: Params, signal?: AbortSignal): Promise<T> {
  return call(apiUrl(path, params), { signal });
}

export function send<T>(method: "POST" | "PUT" | "DELETE", path: string, body: object = {}): Promise<T> {
  return call(apiUrl(path), { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}

export function sendBytes<T>(path: string, params: Params, body: ArrayBuffer): Promise<T> {
  return call(apiUrl(path, params), { method: "POST", headers: { "Content-Type": "application/octet-stream" }, body });
}
