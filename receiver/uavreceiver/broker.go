package uavreceiver

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/component"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/admission"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/uav"
	"github.com/spoor-apm/spoor/internal/ingest/uav/rocketmq"
	"github.com/spoor-apm/spoor/internal/model"
)

func startBroker(ctx context.Context, host component.Host, r *uavReceiver) (*rocketmq.Broker, error) {
	config := r.config.RocketMQ.Get()
	settings := rocketmq.Settings{Advertised: config.AdvertisedAddress, Gate: newOwnGate(), Deliver: r.deliver, Refused: r.refuseMessage}
	if config.Admission != nil {
		provider, ok := host.GetExtensions()[*config.Admission].(admission.Provider)
		if !ok {
			return nil, fmt.Errorf("rocketmq::admission: %q is not an admission extension listed under service::extensions", config.Admission)
		}
		settings.Gate = provider.AdmissionGate()
	}
	var err error
	if settings.Networks, err = networks.Parse(config.Networks); err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(strings.Trim(config.Host, "[]"), strconv.Itoa(config.Port)))
	if err != nil {
		return nil, fmt.Errorf("rocketmq: %w", err)
	}
	return rocketmq.Serve(listener, settings), nil
}

func (r *uavReceiver) refuseMessage(cause string, why error) {
	r.pipelines.counter.Refused(context.Background(), model.ProtocolUAV, cause, why.Error(), 1)
}

// deliver hands a message on until it is taken, since the agent has already moved past its lines.
func (r *uavReceiver) deliver(ctx context.Context, message rocketmq.Message) error {
	if message.Topic != uav.TopicLight && message.Topic != uav.TopicHeavy && message.Topic != uav.TopicLogs {
		r.refuseMessage("other_topic", fmt.Errorf("a message of the topic %.100q was acknowledged and dropped: only chains and logs are kept", message.Topic))
		return nil
	}
	payload, err := message.Payload()
	if err != nil {
		cause := intake.CauseMalformed
		if errors.Is(err, rocketmq.ErrTooLarge) {
			cause = intake.CauseTooLarge
		}
		r.refuseMessage(cause, fmt.Errorf("%s: %w", message.Topic, err))
		return err
	}
	for wait := firstRetry; ; wait = min(2*wait, longestRetry) {
		switch failure := r.ingest(ctx, r.messageBatches(message.Topic, payload)).Error; {
		case failure == nil:
			return nil
		case !failure.isRetryable():
			return errors.New(failure.Message)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
	}
}

func (r *uavReceiver) messageBatches(topic string, payload []byte) iter.Seq[*uav.Batch] {
	if topic != uav.TopicLogs {
		return upload{uav.Source{File: topic, Group: r.config.Group}, payload}.frameBatches(r.lines)
	}
	return func(yield func(*uav.Batch) bool) {
		batch := uav.NewBatch(r.lines, time.Now())
		batch.AddLogFrames(payload, r.config.Group)
		batch.Finish()
		yield(batch)
	}
}
