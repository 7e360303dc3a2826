import { useRanged } from "../../api/queries";
import type { Requests } from "../../api/types";
import { useRange } from "../../lib/useRange";
import { useScope } from "../../lib/useUrlState";

export const useLatestRequest = (service: string, instance: string) =>
  useRanged<Requests>("requests", { service, instance, ...useScope(), limit: 1, total: "none" }, useRange());
