package sourcetest

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const zooKeeperJar = "/usr/share/java/zookeeper.jar"

// ZooKeeper starts Debian's, or skips the test if there is none to start.
func ZooKeeper(t testing.TB) *Server {
	_, noJava := exec.LookPath("java")
	if _, noJar := os.Stat(zooKeeperJar); noJava != nil || noJar != nil {
		t.Skip(`Debian's libzookeeper-java or Java is missing; "make test" installs them where it may`)
	}
	s := &Server{Address: FreeAddress(t), t: t, folder: t.TempDir()}
	host, port, _ := net.SplitHostPort(s.Address)
	config := filepath.Join(s.folder, "zoo.cfg")
	require.NoError(t, os.WriteFile(config, fmt.Appendf(nil,
		"dataDir=%s\nclientPortAddress=%s\nclientPort=%s\nadmin.enableServer=false\npreAllocSize=64\n", s.folder, host, port), 0o600))
	s.command = []string{"java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", zooKeeperJar, "org.apache.zookeeper.server.ZooKeeperServerMain", config}
	s.put = func(key, text string) error { return putNode(s.Address, key, text) }
	s.Start()
	return s
}

// putNode makes /default and the key's node if they are missing, and then sets or deletes that.
func putNode(address, key, text string) error {
	const create, remove, setData, noData, anyVersion, allRights int32 = 1, 2, 5, -1, -1, 31
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(5 * time.Second)) // one that is starting may never answer
	node := "/default/" + key
	last := []any{int32(3), setData, node, text, anyVersion}
	if text == "" {
		last = []any{int32(3), remove, node, anyVersion}
	}
	var answer []byte
	for _, fields := range [][]any{
		{int32(0), int64(0), int32(10_000), int64(0), string(make([]byte, 16)), false},
		{int32(1), create, "/default", noData, int32(1), allRights, "world", "anyone", int32(0)},
		{int32(2), create, node, noData, int32(1), allRights, "world", "anyone", int32(0)},
		last,
	} {
		var packet []byte
		for _, field := range fields {
			if text, is := field.(string); is {
				packet, field = binary.BigEndian.AppendUint32(packet, uint32(len(text))), []byte(text)
			}
			packet, _ = binary.Append(packet, binary.BigEndian, field)
		}
		_, _ = conn.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(packet))), packet...)) // a failure shows in the reading
		var length uint32
		if err = binary.Read(conn, binary.BigEndian, &length); err != nil {
			return err
		}
		answer = make([]byte, length)
		if _, err = io.ReadFull(conn, answer); err != nil {
			return err
		}
	}
	if code := int32(binary.BigEndian.Uint32(answer[12:])); code != 0 {
		return fmt.Errorf("error %d", code)
	}
	return nil
}
