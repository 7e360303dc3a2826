// Package demo invents a shop and reports its traffic to a running Spoor, as its agents would:
// over OTLP, SkyWalking's gRPC and UAV's HTTP frames.
package demo

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/spoor-apm/spoor/internal/model"
)

const (
	history = time.Hour
	// batchLength of the history goes into one report.
	batchLength = 10 * time.Minute
	// lag keeps a trace from being reported before it has ended.
	lag          = 4 * time.Second
	liveInterval = 2 * time.Second
	sendTimeout  = time.Minute
)

// Settings say where Spoor is and how much to send.
type Settings struct {
	// Host has Spoor on its default ports.
	Host  string
	Token string
	// Password is the web interface's, with which a profiling task is made.
	Password    string
	HistoryOnly bool
	// Progress gets a few lines for the person watching.
	Progress io.Writer
}

// batch is what the agents of one protocol saw in [from, to).
type batch struct {
	traffic
	traces   []*span
	from, to time.Time
}

type reporter struct {
	protocol, address string
	report            func(context.Context, batch) error
}

// Run sends an hour of history and then live traffic until ctx ends.
func Run(ctx context.Context, settings Settings) error {
	address := func(port string) string { return net.JoinHostPort(settings.Host, port) }
	otlpAddress, skyWalkingAddress, uavAddress := address("4317"), address("11800"), address("12900")
	plain := grpc.WithTransportCredentials(insecure.NewCredentials())
	otlp, err := grpc.NewClient(otlpAddress, plain)
	if err != nil {
		return err
	}
	defer otlp.Close()
	skyWalking, err := grpc.NewClient(skyWalkingAddress, plain)
	if err != nil {
		return err
	}
	defer skyWalking.Close()
	reporters := []reporter{
		{model.ProtocolOTLP, otlpAddress, otlpAgent{otlp, settings.Token}.report},
		{model.ProtocolSkyWalking, skyWalkingAddress, (&skyWalkingAgent{connection: skyWalking, token: settings.Token, profilers: map[instance]*profiler{}}).report},
		{model.ProtocolUAV, uavAddress, uavAgent{uavAddress, settings.Token}.report},
	}
	if err = checkListening(ctx, reporters); err == nil {
		err = play(ctx, settings, reporters)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func checkListening(ctx context.Context, reporters []reporter) error {
	dialer := net.Dialer{Timeout: 5 * time.Second}
	for _, r := range reporters {
		connection, err := dialer.DialContext(ctx, "tcp", r.address)
		if err != nil {
			return fmt.Errorf(`no Spoor takes %s at %s: start "spoor" in another terminal, or name its host in SPOOR_HOST (%w)`, r.protocol, r.address, err)
		}
		connection.Close()
	}
	return nil
}

func play(ctx context.Context, settings Settings, reporters []reporter) error {
	present := func() time.Time { return time.Now().Add(-lag).Truncate(time.Second) }
	start := present()
	shop := traffic{rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), start.Add(-incidentAge).Truncate(time.Minute)}
	sent, traces := start.Add(-history), 0
	catchUp := func(until time.Time) error {
		for sent.Before(until) {
			to := sent.Add(min(batchLength, until.Sub(sent)))
			byProtocol := shop.between(sent, to)
			for _, r := range reporters {
				if err := r.send(ctx, batch{shop, byProtocol[r.protocol], sent, to}); err != nil {
					return err
				}
				traces += len(byProtocol[r.protocol])
			}
			sent = to
		}
		return nil
	}

	if err := catchUp(start.Add(-batchLength)); err != nil {
		return err
	}
	if err := askForProfile(ctx, net.JoinHostPort(settings.Host, "8088"), settings.Password); err != nil && ctx.Err() == nil {
		fmt.Fprintf(settings.Progress, "No profile is made this time (%v).\n", err)
	}
	if err := catchUp(start); err != nil {
		return err
	}
	fmt.Fprintf(settings.Progress, "Sent an hour of history: %d traces from %d services.\n", traces, len(services))
	fmt.Fprintf(settings.Progress, "Checkouts have been failing since %s. Follow an alarm to the cause:\n  http://%s/\n",
		shop.release.Format("15:04"), net.JoinHostPort(settings.Host, "8088"))
	if settings.HistoryOnly {
		return nil
	}
	fmt.Fprintln(settings.Progress, "Sending live traffic. Ctrl+C stops it.")
	ticker := time.NewTicker(liveInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if err := catchUp(present()); err != nil {
				return err
			}
		}
	}
}

func (r reporter) send(ctx context.Context, b batch) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	switch err := r.report(ctx, b); status.Code(err) {
	case codes.OK:
		return nil
	case codes.Unauthenticated, codes.PermissionDenied:
		return fmt.Errorf("the Spoor at %s refused the token: set SPOOR_TOKEN to the one it was started with", r.address)
	default:
		return fmt.Errorf("sending %s to %s: %w", r.protocol, r.address, err)
	}
}
