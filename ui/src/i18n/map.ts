import { counted } from "./counted";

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
    find: "Find a service",
    byGroups: "By groups",
    noGroup: "No group",
    members: (count: number, failing: number) => (failing ? `${failing} of ${count} failing` : counted(count, "node")),
    cut: (nodes: string, allNodes: string, edges: string, allEdges: string) =>
      `Showing ${nodes} of ${allNodes} nodes and ${edges} of ${allEdges} connections: those that fail most, then the busiest. Find any service by its name.`,
    tiled: (nodes: string, all: string) =>
      `Showing ${nodes} of ${all}, without their connections, which are too many to draw. Open a group, or find a service by its name.`,
    startsFrom: (name: string) => `Showing ${name} and its neighbours. Choose one to go on from there.`,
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
    find: "查找服务",
    byGroups: "按应用组",
    noGroup: "未分组",
    members: (count, failing) => (failing ? `${count} 个中 ${failing} 个异常` : `${count} 个节点`),
    cut: (nodes, allNodes, edges, allEdges) =>
      `共 ${allNodes} 个节点、${allEdges} 条连线，显示失败最多和最繁忙的 ${nodes} 个、${edges} 条。可按名称查找任意服务。`,
    tiled: (nodes, all) => `共 ${all} 个，显示 ${nodes} 个；连线过多，未绘制。可打开一个应用组，或按名称查找服务。`,
    startsFrom: (name) => `显示 ${name} 及其上下游。选择其中一个可继续查看。`,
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
