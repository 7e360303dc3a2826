import * as access from "./access";
import * as alarms from "./alarms";
import * as common from "./common";
import * as compare from "./compare";
import * as databases from "./databases";
import * as errors from "./errors";
import * as explore from "./explore";
import * as incidents from "./incidents";
import * as kept from "./kept";
import * as logs from "./logs";
import * as map from "./map";
import * as metrics from "./metrics";
import * as profiles from "./profiles";
import * as requests from "./requests";
import * as services from "./services";
import * as status from "./status";
import * as trace from "./trace";
import * as uav from "./uav";

const en = {
  ...access.en,
  ...alarms.en,
  ...common.en,
  ...compare.en,
  ...databases.en,
  ...errors.en,
  ...explore.en,
  ...incidents.en,
  ...kept.en,
  ...logs.en,
  ...map.en,
  ...metrics.en,
  ...profiles.en,
  ...requests.en,
  ...services.en,
  ...status.en,
  ...trace.en,
  ...uav.en,
};
const zh: typeof en = {
  ...access.zh,
  ...alarms.zh,
  ...common.zh,
  ...compare.zh,
  ...databases.zh,
  ...errors.zh,
  ...explore.zh,
  ...incidents.zh,
  ...kept.zh,
  ...logs.zh,
  ...map.zh,
  ...metrics.zh,
  ...profiles.zh,
  ...requests.zh,
  ...services.zh,
  ...status.zh,
  ...trace.zh,
  ...uav.zh,
};

export type Language = "en" | "zh-CN";

/** The texts of the current language. Read it while rendering, never at the top of a module. */
export let t = en;

export function selectLanguage(language: Language) {
  t = language === "en" ? en : zh;
}
