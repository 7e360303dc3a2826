package graphqlapi

import "time"

// protocolVersion is one for which swctl uses its newest queries.
const protocolVersion = "10.4.0"

// noColdStage is the protocol's value for a stage that is not kept.
const noColdStage = -1

func (r *resolver) Version() *string { return new(protocolVersion + "-spoor-" + r.settings.Version) }

type healthStatus struct {
	Score   int32
	Details *string
}

func (r *resolver) CheckHealth() healthStatus {
	if problem := r.settings.Health(); problem != nil {
		return healthStatus{1, new(problem.Error())}
	}
	return healthStatus{0, new("")}
}

type timeInfo struct {
	Timezone         *string
	CurrentTimestamp *long
}

func (r *resolver) GetTimeInfo() *timeInfo {
	now := r.db.Clock.Now().In(r.settings.Zone)
	return &timeInfo{new(now.Format("-0700")), new(millisOf(now))}
}

func days(kept time.Duration) int32 { return int32((kept + day - 1) / day) }

type recordsTTL struct{ Normal, Trace, ZipkinTrace, Log, BrowserErrorLog, ColdNormal, ColdTrace, ColdZipkinTrace, ColdLog, ColdBrowserErrorLog int32 }

func (r *resolver) GetRecordsTTL() *recordsTTL {
	kept := days(r.db.Retention().Spans)
	return &recordsTTL{kept, kept, kept, kept, kept, noColdStage, noColdStage, noColdStage, noColdStage, noColdStage}
}

type metricsTTL struct{ Metadata, Minute, Hour, Day, ColdMinute, ColdHour, ColdDay int32 }

func (r *resolver) GetMetricsTTL() *metricsTTL {
	kept := r.db.Retention()
	return &metricsTTL{days(kept.Spans), days(kept.MinuteMetrics), days(kept.HourMetrics), days(kept.HourMetrics), noColdStage, noColdStage, noColdStage}
}
