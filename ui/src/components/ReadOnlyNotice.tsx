import { useCaller } from "../api/queries";
import { t } from "../i18n";
import { Notice } from "./States";

/** Tells somebody who may change nothing why not. An admin sees nothing. */
export function ReadOnlyNotice({ also }: { also?: string }) {
  const caller = useCaller();
  if (caller?.role !== "viewer") return null;
  return (
    <Notice tone="warn">
      {caller.via === "none" ? t.access.needsLogin : t.access.isViewer(caller.name)} {also}
    </Notice>
  );
}
