const times = (count: number) => (count === 1 ? "once" : `${count} times`);
const other = (typical: boolean) => (typical ? "a typical one" : "the other");

export const en = {
  compare: {
    tab: "Comparison",
    withTypical: "Compare with a typical trace",
    otherId: "Id of another trace",
    submit: "Compare",
    useTypical: "Use a typical trace",
    typicalNote: (endpoint: string, median: string) =>
      `The typical trace is a successful ${endpoint}, chosen near the median of that day (${median}).`,
    noTypical: (endpoint: string) => `No other ${endpoint} succeeded in the day before this trace or the hour after`,
    noRequest: "This trace serves no request, so it has no typical one",
    pasteHelp: "Paste the id of a trace to compare it with.",
    findings: "What is different",
    longer: (own: string, by: string, theirs: string, typical: boolean) =>
      `This trace took ${own}: ${by} longer than ${other(typical)} (${theirs})`,
    shorter: (own: string, by: string, theirs: string, typical: boolean) =>
      `This trace took ${own}: ${by} less than ${other(typical)} (${theirs})`,
    alike: "Both have the same operations, and none differs much in time.",
    extra: (count: number, time: string) => `is only in this trace. It ran ${times(count)} and took ${time}.`,
    missing: (count: number, time: string) => `is missing here. In the other it ran ${times(count)} and took ${time}.`,
    recounted: (own: number, theirs: number, ownTime: string, theirTime: string) =>
      `ran ${times(own)} rather than ${times(theirs)}, and took ${ownTime} rather than ${theirTime}.`,
    retimed: (own: string, theirs: string) => `took ${own} rather than ${theirs}.`,
    onlyFailed: "failed only in this trace.",
    selfNote: "Times are self times, so waiting for a child does not count.",
    openOther: (time: string) => `Open the other trace (${time})`,
    all: "All operations of both",
    change: "Change",
    gained: "Difference",
    here: "This trace",
    there: "The other",
    failed: "Failed",
    changes: {
      extra: "Extra",
      missing: "Missing",
      more: "More often",
      fewer: "Less often",
      slower: "Slower",
      faster: "Faster",
    },
  },
};

export const zh: typeof en = {
  compare: {
    tab: "对比",
    withTypical: "与典型调用链对比",
    otherId: "另一条调用链的 ID",
    submit: "对比",
    useTypical: "改用典型调用链",
    typicalNote: (endpoint, median) => `典型调用链是一次成功的 ${endpoint}，按一天内的中位数（${median}）就近选取。`,
    noTypical: (endpoint) => `此前一天至此后一小时内，没有其他成功的 ${endpoint}`,
    noRequest: "这条调用链没有处理请求，因此没有典型调用链",
    pasteHelp: "请粘贴要对比的调用链 ID。",
    findings: "差异",
    longer: (own, by, theirs, typical) =>
      `本调用链耗时 ${own}，比${typical ? "典型调用链" : "另一条"}（${theirs}）多 ${by}`,
    shorter: (own, by, theirs, typical) =>
      `本调用链耗时 ${own}，比${typical ? "典型调用链" : "另一条"}（${theirs}）少 ${by}`,
    alike: "两者的操作相同，耗时也没有明显差别。",
    extra: (count, time) => `只出现在本调用链中，执行 ${count} 次，耗时 ${time}。`,
    missing: (count, time) => `在本调用链中缺失；在另一条中执行 ${count} 次，耗时 ${time}。`,
    recounted: (own, theirs, ownTime, theirTime) =>
      `执行了 ${own} 次而不是 ${theirs} 次，耗时 ${ownTime} 而不是 ${theirTime}。`,
    retimed: (own, theirs) => `耗时 ${own} 而不是 ${theirs}。`,
    onlyFailed: "只在本调用链中失败。",
    selfNote: "时间均为自身耗时，不含等待下级的时间。",
    openOther: (time) => `打开另一条调用链（${time}）`,
    all: "两者的全部操作",
    change: "变化",
    gained: "差值",
    here: "本调用链",
    there: "另一条",
    failed: "失败",
    changes: { extra: "多出", missing: "缺失", more: "次数增多", fewer: "次数减少", slower: "变慢", faster: "变快" },
  },
};
