import type { Count } from "../../api/types";

/** A UAV monitor agent always sends more than chains and logs, so dropping that is no fault. */
export const isFault = ({ cause }: Count) => cause !== "other_topic";
