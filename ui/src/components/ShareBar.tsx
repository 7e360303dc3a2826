import type { ReactNode } from "react";

/** A figure in a table, after a bar that shows its share of the largest. */
export function ShareBar({ share, failed, children }: { share: number; failed?: boolean; children: ReactNode }) {
  return (
    <span className="duration-cell">
      <i data-failed={failed} style={{ width: `${(share || 0) * 100}%` }} />
      {children}
    </span>
  );
}
