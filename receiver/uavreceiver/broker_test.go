package uavreceiver

import (
	"errors"
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/spoor-apm/spoor/internal/testutil/uavtest"
)

func TestAMessageIsHandedOnUntilItIsTakenOrRefusedForGood(t *testing.T) {
	c := newCollector(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	*c.config.RocketMQ.GetOrInsertDefault() = RocketMQConfig{Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port}
	c.start()
	producer := uavtest.Dial(t, listener.Addr().String())
	light := uavtest.Send(1, "JQ_IVC", uavtest.Recording(t, "light-2-lines.bin"))

	c.failWith(errors.New("the spool is full"), errors.New("it still is"))
	assert.Zero(t, producer.Call(light).Code)
	assert.Equal(t, 2, c.spans.SpanCount())

	c.failWith(consumererror.NewPermanent(errors.New("past retention")))
	assert.Contains(t, producer.Call(light).Remark, "past retention")
	assert.Zero(t, producer.Call(uavtest.Send(2, "JQ_SLW", uavtest.Recording(t, "heavy-gzip.bin"))).Code)
	assert.Equal(t, []int{2, 100}, []int{c.spans.SpanCount(), c.records.LogRecordCount()})
}
