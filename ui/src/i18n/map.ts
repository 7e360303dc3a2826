export const en = {
  map: {
    kinds: {
      service: "Service",
      user: "Users",
      database: "Database",
      cache: "Cache",
      queue: "Queue",
      external: "External",
    },
    find: "Show",
    onlyNeighbours: "Only its neighbours",
    details: "Node details",
    callers: "Called by",
    callees: "Calls",
    zoomIn: "Zoom in",
    zoomOut: "Zoom out",
    fit: "Show the whole map",
    healthy: "Under 1% failed",
    degraded: "1% or more",
    failing: "5% or more",
    failedShare: (share: string) => `${share} failed`,
    emptyHelp: "The map is drawn from traced calls, a few seconds after they arrive.",
  },
};

export const zh: typeof en = {
  map: {
    kinds: { service: "服务", user: "用户", database: "数据库", cache: "缓存", queue: "队列", external: "外部服务" },
    find: "定位",
    onlyNeighbours: "只看上下游",
    details: "节点详情",
    callers: "上游",
    callees: "下游",
    zoomIn: "放大",
    zoomOut: "缩小",
    fit: "显示全图",
    healthy: "失败率低于 1%",
    degraded: "1% 及以上",
    failing: "5% 及以上",
    failedShare: (share) => `失败 ${share}`,
    emptyHelp: "拓扑由调用链生成，数据到达几秒后即可显示。",
  },
};
