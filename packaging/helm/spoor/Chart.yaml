apiVersion: v2
name: spoor
description: A tracing backend on PostgreSQL, for OpenTelemetry, SkyWalking and UAVStack agents
type: application
version: 0.1.0
