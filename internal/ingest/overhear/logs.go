// Package overhear counts the refusals that the collector's own code makes before any of Spoor's runs.
// It offers no hook for them, so they are picked out of the telemetry that it keeps on itself.
package overhear

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zapgrpc"
	"google.golang.org/grpc/grpclog"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/model"
)

const causeHandshake = "handshake"

// The collector marks each component's logger and tracer with these.
const (
	componentKey = "otelcol.component.id"
	signalKey    = "otelcol.signal"
	kindKey      = "otelcol.component.kind"
)

// receiverType gives "otlp" for the receiver "otlp/edge", and "" for any other kind of component.
func receiverType(kind, id string) string {
	if name, _, _ := strings.Cut(id, "/"); kind == "receiver" {
		return name
	}
	return ""
}

// Refuse counts one refusal.
type Refuse func(ctx context.Context, protocol, cause, detail string)

// isProbe knows the handshake of one who only looked whether the port is open.
func isProbe(failure string) bool {
	return strings.Contains(failure, ": EOF") || strings.Contains(failure, "connection reset") || strings.Contains(failure, "closed network connection")
}

// Errors gives a core to stand beside the log's own. It hears of HTTP's failed TLS handshakes, and of Kafka records that do not decode.
func Errors(refuse Refuse) zapcore.Core {
	return errorCore{LevelEnabler: zapcore.ErrorLevel, refuse: refuse}
}

type errorCore struct {
	zapcore.LevelEnabler
	refuse Refuse
	fields []zapcore.Field
}

func (c errorCore) With(fields []zapcore.Field) zapcore.Core {
	c.fields = slices.Concat(c.fields, fields)
	return c
}

func (c errorCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(entry.Level) {
		return checked.AddCore(entry, c)
	}
	return checked
}

func (c errorCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	known := zapcore.NewMapObjectEncoder()
	for _, field := range slices.Concat(c.fields, fields) {
		if field.Type != zapcore.UnknownType { // one that the core beside this has taken out
			field.AddTo(known)
		}
	}
	text := func(key string) string { return fmt.Sprint(known.Fields[key]) }
	switch receiver := receiverType(text(kindKey), text(componentKey)); {
	case receiver != "" && strings.HasPrefix(entry.Message, "http: TLS handshake error") && !isProbe(entry.Message):
		c.refuse(context.Background(), receiver, causeHandshake, strings.TrimPrefix(entry.Message, "http: "))
	// The skywalking_encoding extension counts for itself, and names its topic in its errors.
	case receiver == "kafka" && entry.Message == "failed to unmarshal message" && !strings.HasPrefix(text("error"), "a record of the "):
		c.refuse(context.Background(), model.ProtocolOTLP, intake.CauseMalformed, fmt.Sprintf("a Kafka record of %s: %s", text(signalKey), text("error")))
	}
	return nil
}

func (errorCore) Sync() error { return nil }

// GRPCLog gives the logger for gRPC itself, which tells of failed handshakes only there. As in the collector's own,
// its notes are written at the debug level alone.
func GRPCLog(log func() *zap.Logger, refuse Refuse) grpclog.LoggerV2 {
	return grpcLog{zapgrpc.NewLogger(zap.New(currentCore{log, refuse}))}
}

type grpcLog struct{ grpclog.LoggerV2 }

// V leaves out the verbose lines, which zapgrpc would take for a severity.
func (grpcLog) V(level int) bool { return level <= 0 }

// currentCore writes to whichever logger is in use, since gRPC's cannot be replaced while it runs.
type currentCore struct {
	log    func() *zap.Logger
	refuse Refuse
}

func (currentCore) Enabled(zapcore.Level) bool          { return true }
func (c currentCore) With([]zapcore.Field) zapcore.Core { return c }
func (currentCore) Sync() error                         { return nil }

func (c currentCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checked.AddCore(entry, c)
}

func (c currentCore) Write(entry zapcore.Entry, _ []zapcore.Field) error {
	if _, failure, ok := strings.Cut(entry.Message, "failed to create ServerTransport:"); ok && !isProbe(failure) {
		failure, _, _ = strings.Cut(failure, "/token/") // it quotes the first bytes, and SkyWalking's HTTP agents have their token there
		c.refuse(context.Background(), "any", causeHandshake, "A gRPC port got no gRPC, or only one side uses TLS, or a certificate was refused: "+strings.TrimSpace(failure))
	}
	if log := c.log(); log != nil && (entry.Level > zapcore.InfoLevel || log.Level() == zapcore.DebugLevel) {
		log.Log(entry.Level, entry.Message, zap.Bool("grpc_log", true))
	}
	return nil
}
