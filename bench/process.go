package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// clockTick is USER_HZ, which Linux fixes at 100 for programs.
const clockTick = 10 * time.Millisecond

// share is a figure for a process with its descendants, and for each apart. Spoor's are PostgreSQL.
type share struct{ all, own, children float64 }

func (s share) minus(other share) share {
	return share{s.all - other.all, s.own - other.own, s.children - other.children}
}

// family lists a process and its descendants, with their CPU seconds and those of their ended children.
func family(root int) (pids []int, cpu share) {
	children, used := map[int][]int{}, map[int]float64{}
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		stat, err := os.ReadFile(path)
		if err != nil {
			continue // it has just ended
		}
		// Fields from the third on; the name before them may hold anything.
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		pid, parent := number(filepath.Base(filepath.Dir(path))), number(fields[1])
		children[parent] = append(children[parent], pid)
		for i, ticks := range fields[11:15] {
			used[pid] += float64(number(ticks)) * clockTick.Seconds()
			if pid == root && i < 2 {
				cpu.own = used[pid]
			}
		}
	}
	pids = []int{root}
	for i := 0; i < len(pids); i++ {
		cpu.all += used[pids[i]]
		pids = append(pids, children[pids[i]]...)
	}
	cpu.children = cpu.all - cpu.own
	return pids, cpu
}

func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// memoryMiB is the proportional set size of a process family: shared pages count once.
func memoryMiB(root int) (mib share) {
	pids, _ := family(root)
	for _, pid := range pids {
		rollup, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/smaps_rollup")
		if _, rest, found := strings.Cut(string(rollup), "\nPss:"); found {
			mib.all += float64(number(strings.Fields(rest)[0])) / 1024
		}
		if pid == root {
			mib.own = mib.all
		}
	}
	mib.children = mib.all - mib.own
	return mib
}

// watchMemory samples until the function it gives is called, which tells the peaks.
func watchMemory(root int) (peakMiB func() share) {
	var peak share
	var sampler sync.WaitGroup
	stop := make(chan struct{})
	sampler.Go(func() {
		for {
			now := memoryMiB(root)
			peak = share{max(peak.all, now.all), max(peak.own, now.own), max(peak.children, now.children)}
			select {
			case <-stop:
				return
			case <-time.After(200 * time.Millisecond):
			}
		}
	})
	return sync.OnceValue(func() share {
		close(stop)
		sampler.Wait()
		return peak
	})
}

// diskBytes is what a data folder occupies, without a write-ahead log.
func (t *target) diskBytes() (total int64) {
	_ = filepath.WalkDir(t.data(), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil //nolint:nilerr // a file that a merge has just removed
		}
		if entry.Name() == "pg_wal" {
			return fs.SkipDir
		}
		switch info, err := entry.Info(); {
		case err != nil || entry.IsDir():
		case t.binary != "":
			// A new database's catalog is sparse until it is flushed, which would pass for 5 MB of growth.
			total += info.Size()
		default:
			// The smaller, since Badger's files are sparse and small files are rounded up to a block.
			total += min(info.Size(), info.Sys().(*syscall.Stat_t).Blocks*512)
		}
		return nil
	})
	return total
}
