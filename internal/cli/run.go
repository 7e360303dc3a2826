package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/otelcol"
	"go.uber.org/zap"
	"google.golang.org/grpc/grpclog"

	"github.com/spoor-apm/spoor/internal/ingest/overhear"
)

// process runs one collector after another. The collector's own reload stops the old
// configuration before it reads the new one, and exits if that is wrong.
type process struct {
	cmd   *cobra.Command
	read  func(context.Context) (*configuration, error)
	state reloadState

	stops, hangups chan os.Signal
	stopping       bool
}

// instance is a collector that was started.
type instance struct {
	*otelcol.Collector
	ended chan error
}

// run is the collector's own run, but it says when it is ready, can be stopped while it starts, and outlives a bad reload.
func run(cmd *cobra.Command, settings otelcol.CollectorSettings, uris []string) error {
	p := &process{cmd: cmd, stops: make(chan os.Signal, 1), hangups: make(chan os.Signal, 1)}
	settings.DisableGracefulShutdown, settings.SkipSettingGRPCLogger = true, true
	grpclog.SetLoggerV2(overhear.GRPCLog(p.state.logger, p.state.refuse))
	settings.ConfigProviderSettings.ResolverSettings.ConverterFactories = []confmap.ConverterFactory{
		confmap.NewConverterFactory(func(confmap.ConverterSettings) confmap.Converter { return idleCORS{} }),
	}
	p.read = func(ctx context.Context) (*configuration, error) { return readConfiguration(ctx, settings, uris) }
	signal.Ignore(syscall.SIGHUP)
	signal.Notify(p.stops, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(p.stops)
	defer signal.Stop(p.hangups)
	current, err := p.read(cmd.Context())
	if err != nil {
		return err
	}
	// What is wrong with these, the components say.
	_ = current.readNamedFiles()
	return explain(p.serve(current))
}

func (p *process) serve(current *configuration) error {
	running, err := p.start(current)
	for err == nil {
		select {
		case err = <-running.ended:
			return err
		case <-p.stops:
			p.noteStop()
			return running.stop()
		case <-p.hangups:
			running, current, err = p.reload(running, current)
		}
	}
	return err
}

// reload gives what runs afterwards, which is the last good configuration unless the new one starts.
func (p *process) reload(running *instance, current *configuration) (*instance, *configuration, error) {
	ctx := p.cmd.Context()
	next, err := p.read(ctx)
	if err == nil {
		err = next.checkAsSuccessor(ctx, current)
	}
	if err != nil {
		p.state.report(explain(err))
		return running, current, nil
	}
	p.state.logger().Info("The configuration was read again; restarting every component")
	if err = running.stop(); err != nil {
		p.state.logger().Warn("The earlier configuration did not stop cleanly", zap.Error(err))
	}
	running, fault := p.start(next)
	switch {
	case fault == nil:
		current = next
	case p.stopping:
		return nil, nil, fault
	default:
		// Only a start shows some faults, such as a port that is taken.
		if running, err = p.start(current); err != nil {
			return nil, nil, errors.Join(fault, fmt.Errorf("going back to the earlier configuration: %w", err))
		}
	}
	p.state.report(explain(fault))
	// No SIGHUP is heard during a start, so one for a further edit may have been missed.
	if next.filesHaveChanged() {
		select {
		case p.hangups <- syscall.SIGHUP:
		default:
		}
	}
	return running, current, nil
}

func (p *process) start(c *configuration) (*instance, error) {
	settings := c.settings
	settings.Factories = p.state.observe(settings.Factories)
	collector, err := otelcol.NewCollector(settings)
	if err != nil {
		return nil, err
	}
	limitMemory(c.tree)
	ctx, abandon := context.WithCancel(p.cmd.Context())
	started := &instance{collector, make(chan error, 1)}
	// The collector subscribes to SIGHUP once it runs. That ends the ignoring, which tells when to take the signal from it.
	signal.Ignore(syscall.SIGHUP)
	go func() {
		defer abandon()
		started.ended <- collector.Run(ctx)
	}()
	ticker := time.NewTicker(10 * time.Millisecond)
	defer ticker.Stop()
	for signal.Ignored(syscall.SIGHUP) {
		select {
		case <-ticker.C:
		case <-p.stops:
			p.noteStop()
			abandon()
			return nil, cmp.Or(<-started.ended, context.Canceled)
		case err = <-started.ended:
			return nil, c.nameVariables(cmp.Or(err, errors.New("the collector ended as it started")))
		}
	}
	signal.Ignore(syscall.SIGHUP)
	signal.Notify(p.hangups, syscall.SIGHUP)

	if unread := c.unreadVariables(); len(unread) > 0 {
		p.state.logger().Warn("This configuration does not read these variables; are they misspelt?", zap.Strings("variables", unread))
	}
	for _, warning := range c.oapWarnings() {
		p.state.logger().Warn(warning)
	}
	// Start-up leaves several MiB of garbage, which an idle process would hold for minutes.
	debug.FreeOSMemory()
	fmt.Fprint(p.cmd.OutOrStdout(), describe(c.tree).banner(settings.BuildInfo.Version))
	return started, nil
}

// noteStop lets a second signal end the process at once.
func (p *process) noteStop() {
	p.stopping = true
	signal.Stop(p.stops)
}

func (i *instance) stop() error {
	i.Shutdown()
	return <-i.ended
}

// limitMemory tells the runtime the limit, or garbage alone fills it and senders are refused for nothing.
func limitMemory(tree node) {
	if os.Getenv("GOGC") == "" {
		// The live heap is small, and decoding fills it again many times a second.
		debug.SetGCPercent(150)
	}
	// The pprof extension turns heap sampling on by being built in. At Go's own rate that takes 2% of the CPU.
	runtime.MemProfileRate = 8 << 20
	if mib, ok := tree.at("processors", "memory_limiter")["limit_mib"].(int); ok && mib > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(mib) << 20 * 3 / 4)
	}
}

func explain(err error) error {
	switch {
	case errors.Is(err, context.Canceled):
		return nil
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%w\nIs another Spoor or collector running? Stop it, or give this one its own SPOOR_HOST (such as 127.0.0.2) and SPOOR_DATA_DIR", err)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("%w\nSPOOR_HOST must be an address of this machine, or 0.0.0.0 for all of them", err)
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok && isAboutDataDir(failed) {
		return fmt.Errorf("the data folder %s cannot be written (%w): give it to user %d, or set SPOOR_DATA_DIR to another", dataDir(), failed, os.Geteuid())
	}
	return err
}

func isAboutDataDir(failed *fs.PathError) bool {
	path, _ := filepath.Abs(failed.Path)
	dir, _ := filepath.Abs(dataDir())
	if failed.Op == "mkdir" && strings.HasPrefix(dir+"/", path+"/") {
		return true
	}
	denied := errors.Is(failed, fs.ErrPermission) || errors.Is(failed, syscall.EROFS) || errors.Is(failed, syscall.ENOTDIR)
	return denied && failed.Op != "fork/exec" && strings.HasPrefix(path+"/", dir+"/")
}
