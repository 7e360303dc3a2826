/** Help with typing a keyword query. The server alone decides what a query means. */

const MOST_SUGGESTIONS = 8;

/** The field name being typed at the caret: where it starts, and the names it could become. */
export function suggest(text: string, caret: number, fields: string[]): { start: number; names: string[] } {
  const before = text.slice(0, caret);
  const inQuotes = before.replace(/\\./g, "").split(/["“”]/).length % 2 === 0;
  const typed = /(?:^|[,，])\s*([\w.-]+)$/.exec(before)?.[1].toLowerCase();
  if (inQuotes || !typed || /^[\w.=!<>-]/.test(text.slice(caret))) return { start: caret, names: [] };
  const matching = [...new Set(fields)].filter((name) => name.toLowerCase().includes(typed));
  const rank = (name: string) => Number(!name.toLowerCase().startsWith(typed));
  return { start: caret - typed.length, names: matching.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_SUGGESTIONS) };
}

/** Puts a field in the place of its typed beginning, and the caret where its value goes. */
export function complete(text: string, start: number, caret: number, name: string): { text: string; caret: number } {
  const special = new Map([
    ["duration", "duration>"],
    ["error", "error=true"],
    ["level", "level>="],
    ["severity", "severity>="],
  ]).get(name);
  const inserted = special ?? `${name}=""`;
  return {
    text: text.slice(0, start) + inserted + text.slice(caret),
    caret: start + inserted.length - (special ? 0 : 1),
  };
}

/** Splits a query around the 1-based character that an error names. The server counts code points. */
export function splitAt(text: string, position: number): [before: string, at: string, after: string] {
  const characters = [...text];
  return [
    characters.slice(0, position - 1).join(""),
    characters[position - 1] ?? " ",
    characters.slice(position).join(""),
  ];
}

/** A query for the spans or lines that have this attribute. */
export function attributeQuery(key: string, value: string): string {
  return `${key}=="${value.replace(/["\\]/g, "\\$&")}"`;
}

/** A query for the lines that hold this text as it stands. */
export function phraseQuery(text: string): string {
  return `"${text.trim().replace(/["\\*“”＂＊＼]/g, "\\$&")}"`;
}

/** A query for what meets both. */
export function bothQueries(query: string, condition: string): string {
  return query.includes(condition) ? query : [query.trim(), condition].filter(Boolean).join(", ");
}
