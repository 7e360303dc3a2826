/** Finds a search's keywords in a line, to mark them. The server alone decides which lines match. */

/** A letter or digit that forms a word with its neighbours, as a Chinese character does not. */
const JOINING = String.raw`(?:(?!\p{Script=Han})[\p{L}\p{Nd}])`;
const EDGE = `(?:(?<!${JOINING})|(?!${JOINING}))`;
const WORDS = new RegExp(`${JOINING}+|\\p{Script=Han}`, "gu");
const MOST_MATCHES = 200;

const literal = (text: string) => text.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&");

function expressions(keyword: string): string[] {
  // Of a pattern only the fixed parts are marked, so that no expression can take long.
  if (keyword.includes("*"))
    return keyword.split(/[*?]/).map((part) => (part.match(WORDS) ? literal(part.trim()) : ""));
  const words = keyword.match(WORDS);
  return [words ? EDGE + words.join(String.raw`[^\p{L}\p{Nd}]*`) + EDGE : literal(keyword)];
}

export function matcher(keywords: string[]): RegExp | undefined {
  const all = keywords.flatMap(expressions).filter(Boolean);
  return all.length ? new RegExp(all.sort((a, b) => b.length - a.length).join("|"), "giu") : undefined;
}

/** Cuts a text into parts, of which every second is a match. */
export function splitAtMatches(text: string, matches?: RegExp): string[] {
  const parts = [];
  let from = 0;
  for (const { 0: match, index } of matches ? text.matchAll(matches) : []) {
    parts.push(text.slice(from, index), match);
    from = index + match.length;
    if (parts.length >= 2 * MOST_MATCHES) break;
  }
  return [...parts, text.slice(from)];
}

/** One row's worth of a body: its first line or, where that would hide the first match, a stretch that has it. */
export function excerpt(body: string, matches: RegExp | undefined, room: number): string {
  const at = matches ? body.search(matches) : -1;
  const lineStart = at > 0 ? body.lastIndexOf("\n", at - 1) + 1 : 0;
  const from = at - lineStart > room * 0.8 ? at - Math.floor(room / 2) : lineStart;
  return (from ? "…" : "") + body.slice(from, from + 1000).split("\n", 1)[0];
}
