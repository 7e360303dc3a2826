/** The messages of the built-in rules, with {name} and {minutes}, and each in Chinese. */
const MESSAGES = {
  "{name} is slow: it averaged over 1 s in {minutes} of the last 10 minutes.":
    "{name} 响应缓慢：最近 10 分钟内有 {minutes} 分钟平均耗时超过 1 秒。",
  "{name} is failing: under 80% of its requests succeeded in {minutes} of the last 10 minutes.":
    "{name} 请求失败：最近 10 分钟内有 {minutes} 分钟成功率低于 80%。",
  "{name} has slow requests: a percentile from p50 to p99 was over 1 s in {minutes} of the last 10 minutes.":
    "{name} 有慢请求：最近 10 分钟内有 {minutes} 分钟 p50 至 p99 中的某个分位数超过 1 秒。",
  "Instance {name} averaged over 1 s in {minutes} of the last 10 minutes.":
    "实例 {name} 最近 10 分钟内有 {minutes} 分钟平均耗时超过 1 秒。",
  "Endpoint {name} averaged over 1 s in {minutes} of the last 10 minutes.":
    "端点 {name} 最近 10 分钟内有 {minutes} 分钟平均耗时超过 1 秒。",
  "Statements on {name} averaged over 1 s in {minutes} of the last 10 minutes.":
    "{name} 上的语句最近 10 分钟内有 {minutes} 分钟平均耗时超过 1 秒。",
  "Calls from {name} averaged over 1 s in {minutes} of the last 10 minutes.":
    "调用 {name} 最近 10 分钟内有 {minutes} 分钟平均耗时超过 1 秒。",
  "{name} has served no request for 5 minutes.": "{name} 已有 5 分钟没有处理任何请求。",
  "Alarm caused by Rule {name}": "由规则 {name} 触发的告警",
};

const SHAPES = Object.entries(MESSAGES).map(([english, chinese]) => {
  const shape = english
    .replaceAll(".", "\\.")
    .replace("{name}", "(?<name>.+)")
    .replace("{minutes}", "(?<minutes>\\d+)");
  return { shape: new RegExp(`^${shape}$`, "s"), chinese };
});

/** It goes by the words, so a copy of a built-in rule is translated too, and a message that somebody wrote is not. */
export function inChinese(text: string): string {
  for (const { shape, chinese } of SHAPES) {
    const parts = shape.exec(text)?.groups;
    if (parts) return chinese.replace(/\{(\w+)\}/g, (_, key) => parts[key]);
  }
  return text;
}
