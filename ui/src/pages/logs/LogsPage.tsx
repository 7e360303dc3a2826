import { useUrlState } from "../../lib/useUrlState";
import { LinesAround } from "./LinesAround";
import { LogSearch } from "./LogSearch";

export function LogsPage() {
  const { around } = useUrlState();
  return around ? <LinesAround key={around} cursor={around} /> : <LogSearch />;
}
