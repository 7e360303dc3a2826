/** Help with typing a keyword query. The server alone decides what a query means. */

const MOST_SUGGESTIONS = 8;

/** Those that hold the typed text, with those that begin with it first. */
export function likeliest<T>(choices: T[], typed: string, textOf: (choice: T) => string): T[] {
  const at = (choice: T) => textOf(choice).toLowerCase().indexOf(typed.toLowerCase());
  return choices
    .filter((choice) => at(choice) >= 0)
    .sort((a, b) => Math.sign(at(a)) - Math.sign(at(b)))
    .slice(0, MOST_SUGGESTIONS);
}

const endsInQuotes = (text: string) => text.replace(/\\./g, "").split(/["“”]/).length % 2 === 0;

/** The field name being typed at the caret: where it starts, and the names it could become. */
export function suggest(text: string, caret: number, fields: string[]): { start: number; names: string[] } {
  const before = text.slice(0, caret);
  const typed = /(?:^|[,，(])\s*([\w.-]+)$/.exec(before)?.[1];
  if (endsInQuotes(before) || !typed || /^[\w.=!<>-]/.test(text.slice(caret))) return { start: caret, names: [] };
  return { start: caret - typed.length, names: likeliest([...new Set(fields)], typed, (name) => name) };
}

/** The condition whose value is being typed at the caret, and the stretch of the text that it takes. */
export function valueAt(text: string, caret: number) {
  const match = /(?<=^|[,，(]\s*)([\w.-]+)(!?)==?(?:"([^"\\]*)|([^\s,，"=~()]*))$/.exec(text.slice(0, caret));
  if (!match) return undefined;
  const [, field, not, quoted, bare] = match;
  const before = text.slice(0, match.index);
  const closing = quoted !== undefined && text[caret] === '"' ? 1 : 0;
  if (endsInQuotes(before) || !/^\s*(?:[,，)]|$)/.test(text.slice(caret + closing))) return undefined;
  return {
    field,
    typed: quoted ?? bare,
    negative: not === "!",
    ofOtherSpan: /has\([^)]*$/.test(before),
    start: match.index,
    end: caret + closing,
  };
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
