package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/config"
	"github.com/spoor-apm/spoor/internal/model/words"
)

type tableSize struct {
	Name  string
	Bytes int
}

// tableSizes gives nothing for a peer.
func (t *target) tableSizes() []tableSize {
	var status struct{ Storage struct{ Tables []tableSize } }
	if t.binary != "" {
		body, _ := request(http.MethodGet, t.url(":8088/api/v1/status"), "", nil)
		_ = json.Unmarshal(body, &status) // a Spoor that does not answer fails its load or its questions
	}
	return status.Storage.Tables
}

// growth comes largest first.
func growth(before, after []tableSize) []tableSize {
	for _, old := range before {
		if place := slices.IndexFunc(after, func(table tableSize) bool { return table.Name == old.Name }); place >= 0 {
			after[place].Bytes -= old.Bytes
		}
	}
	slices.SortStableFunc(after, func(a, b tableSize) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return after
}

// holdsSpans checks the count of stored spans. Jaeger has no way to count them.
func (t *target) holdsSpans(sent int) error {
	if t.binary == "" && t.logsQL == "" {
		return nil
	}
	return t.holds(sent, "spoor.spans")
}

// holds checks that all that was sent is stored: in a Spoor, in the given SQL view.
func (t *target) holds(sent int, view string) error {
	count := t.countByLogsQL
	if t.binary != "" {
		count = func() (int, error) { return t.countBySQL("SELECT count(*) FROM " + view) }
	}
	stored, err := count()
	if err == nil && stored != sent {
		err = fmt.Errorf("%d were sent and %d are stored", sent, stored)
	}
	return err
}

func (t *target) countBySQL(query string) (int, error) {
	psql := exec.Command(t.binary, "psql", "-XAtq", "-c", query)
	psql.Env, psql.Stderr = t.cmd.Env, os.Stderr
	output, err := psql.Output()
	if err != nil {
		return 0, fmt.Errorf("%s: %w", query, err)
	}
	return strconv.Atoi(strings.TrimSpace(string(output)))
}

func (t *target) countByLogsQL() (int, error) {
	body, err := request(http.MethodGet, t.url(t.logsQL+"?query="+url.QueryEscape("* | stats count() stored")), "", nil)
	if err != nil {
		return 0, err
	}
	var answer struct {
		Stored int `json:"stored,string"`
	}
	err = json.Unmarshal(body, &answer)
	return answer.Stored, err
}

const profilerPort = ":1777"

// profilerArguments add the pprof extension to those of the built-in configuration.
func profilerArguments() []string {
	var builtIn struct{ Service struct{ Extensions []string } }
	_ = yaml.Unmarshal([]byte(config.Default), &builtIn) // Spoor's own tests read it
	return []string{
		"--set", "extensions.pprof.endpoint={host}" + profilerPort,
		"--set", "service.extensions=[" + strings.Join(append(builtIn.Service.Extensions, "pprof"), ", ") + "]",
	}
}

// profile records Spoor's use of the CPU until save is called. The route wants a length in advance,
// but ends early, and still answers, when the client closes its half of the connection.
func (t *target) profile(folder, name string) (save func() error, err error) {
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return nil, err
	}
	conn, err := net.DialTimeout("tcp", t.host+profilerPort, time.Minute)
	if err != nil {
		return nil, err
	}
	if _, err := io.WriteString(conn, "GET /debug/pprof/profile?seconds=86400 HTTP/1.0\r\n\r\n"); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return func() error {
		defer conn.Close()
		if err := conn.(*net.TCPConn).CloseWrite(); err != nil {
			return err
		}
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		profile, err := io.ReadAll(response.Body)
		if err != nil || response.StatusCode != http.StatusOK {
			return errors.Join(err, fmt.Errorf("the profile: %s: %.200q", response.Status, profile))
		}
		path := filepath.Join(folder, strings.Join(words.Split(name), "-")+".pprof")
		progress("The CPU profile is in %s", path)
		return os.WriteFile(path, profile, 0o600)
	}, nil
}
