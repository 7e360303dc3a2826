package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	pprof "skywalking.apache.org/repo/goapi/collect/pprof/v10"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
)

const (
	// uploadTime is the Go agent's own deadline.
	uploadTime = time.Minute
	// uploadMemory is what all uploads in progress may announce together.
	uploadMemory = 4 * maxProfileBytes
)

// uploads serves the files of pprof and async-profiler tasks. Their messages differ in names alone, so pprof's read both.
//
// The Go agent sends no token with its file. So one is taken only from an instance that was given the task, and once.
func uploads(command TaskCommand) route {
	return route{public: command == PprofCommand, converse: func(c *call, stream grpc.ServerStream) error {
		ctx, cancel := context.WithTimeout(c.ctx, uploadTime)
		defer cancel()
		u := upload{call: c, stream: stream, deadline: ctx}
		return u.serve(command)
	}}
}

type upload struct {
	*call
	stream   grpc.ServerStream
	deadline context.Context
}

func (u upload) serve(command TaskCommand) error {
	opening, err := u.receive()
	if errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		u.refuse(u.ctx, causeOfUpload(err), u.name+": "+err.Error())
		return status.Error(codes.InvalidArgument, err.Error())
	}
	about := opening.GetMetadata()
	run := TaskRun{Command: command, Task: about.GetTaskId(), Service: about.GetService(), Instance: about.GetServiceInstance()}
	size := int(about.GetContentSize())
	switch {
	case u.askProfiler(func(ctx context.Context, profiler Profiler) error { return profiler.Expect(ctx, run) }) != nil:
		return u.answer(pprof.PprofProfilingStatus_PPROF_EXECUTION_TASK_ERROR)
	case about.GetType() != pprof.PprofProfilingStatus_PPROF_PROFILING_SUCCESS || size < 0:
		u.noteProblem(run, errors.New("the agent could not profile: "+cmp.Or(opening.GetErrorMessage(), "its own log says why")))
		return u.answer(pprof.PprofProfilingStatus_PPROF_EXECUTION_TASK_ERROR)
	case size > maxProfileBytes:
		u.failRun(run, errProfileTooLarge)
		return u.answer(pprof.PprofProfilingStatus_PPROF_TERMINATED_BY_OVERSIZE)
	}
	if err = u.uploading.Acquire(u.deadline, int64(size)); err != nil {
		u.failRun(run, Unfit{causeOverloaded, errors.New("too many profiles came at once")})
		return u.answer(pprof.PprofProfilingStatus_PPROF_EXECUTION_TASK_ERROR)
	}
	defer u.uploading.Release(int64(size))
	file, err := u.receiveFile(size)
	if err != nil {
		u.failRun(run, Unfit{causeOfUpload(err), err})
		return status.Error(codes.InvalidArgument, err.Error())
	}
	if failure := u.upload(run, file); failure != nil {
		return status.Error(codes.InvalidArgument, failure.Error())
	}
	return nil
}

func causeOfUpload(err error) string {
	if errors.Is(err, context.DeadlineExceeded) {
		return intake.CauseTimedOut
	}
	return intake.CauseMalformed
}

func (u upload) answer(verdict pprof.PprofProfilingStatus) error {
	return u.stream.SendMsg(&pprof.PprofCollectionResponse{Status: verdict})
}

func (u upload) receiveFile(size int) ([]byte, error) {
	file, err := make([]byte, 0, size), u.answer(pprof.PprofProfilingStatus_PPROF_PROFILING_SUCCESS)
	for err == nil && len(file) <= size {
		var part *pprof.PprofData
		part, err = u.receive()
		file = append(file, part.GetContent()...)
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("the upload broke off: %w", err)
	case len(file) != size:
		return nil, fmt.Errorf("the agent announced %d bytes and sent %d", size, len(file))
	}
	return file, nil
}

// receive gives up at the deadline. gRPC ends the read that is left waiting when the handler returns.
func (u upload) receive() (*pprof.PprofData, error) {
	var message wire.Binary
	received := make(chan error, 1)
	go func() { received <- u.stream.RecvMsg(&message) }()
	select {
	case <-u.deadline.Done():
		return nil, u.deadline.Err()
	case err := <-received:
		if err != nil {
			return nil, err
		}
	}
	part := new(pprof.PprofData)
	return part, message.Decode(part)
}
