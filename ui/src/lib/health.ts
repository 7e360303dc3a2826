export type Tone = "good" | "warn" | "bad" | "plain";

export function failureTone(errors: number, calls: number): Tone {
  if (calls === 0) return "plain";
  if (errors / calls >= 0.05) return "bad";
  return errors / calls >= 0.01 ? "warn" : "good";
}

export const isFailing = (errors: number, calls: number) => ["warn", "bad"].includes(failureTone(errors, calls));

export function apdexTone(apdex: number | null): Tone {
  if (apdex === null) return "plain";
  if (apdex < 0.7) return "bad";
  return apdex < 0.85 ? "warn" : "good";
}

export function durationTone(millis: number | null): Tone {
  if (millis === null || millis < 1000) return "plain";
  return millis < 2000 ? "warn" : "bad";
}

export function severityTone(severity: string): Tone {
  if (/^(err|fatal|crit|severe|panic|emerg|alert)/i.test(severity)) return "bad";
  return /^warn/i.test(severity) ? "warn" : "plain";
}
