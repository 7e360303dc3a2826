# The Debian package. packaging/build sets the variables: TREE is the folder of the release archive.
name: spoor
version: ${VERSION}
version_schema: none
arch: ${ARCH}
maintainer: The Spoor project
section: net
priority: optional
homepage: https://github.com/spoor-apm/spoor
description: |-
  tracing backend on PostgreSQL
  Spoor takes traces, logs and metrics from OpenTelemetry, SkyWalking and
  UAVStack agents, keeps them in PostgreSQL, and serves search, a service map
  and alarms.
depends: [adduser, init-system-helpers]
recommends: ["postgresql (>= 15)"]

contents:
  - {src: "${TREE}/spoor", dst: /usr/bin/spoor, expand: true, file_info: {mode: 0755}}
  - {src: packaging/spoor.service, dst: /lib/systemd/system/spoor.service, file_info: {mode: 0644}}
  - {src: packaging/spoor.env, dst: /etc/default/spoor, type: config, file_info: {mode: 0600}}
  - {src: LICENSE, dst: /usr/share/doc/spoor/copyright, file_info: {mode: 0644}}
  - {src: "${TREE}/config", dst: /usr/share/doc/spoor/config, type: tree, expand: true}
  - {src: "${TREE}/docs", dst: /usr/share/doc/spoor/docs, type: tree, expand: true}
  - {src: "${TREE}/grafana", dst: /usr/share/doc/spoor/grafana, type: tree, expand: true}

scripts:
  postinstall: packaging/debian/postinst
  preremove: packaging/debian/prerm
  postremove: packaging/debian/postrm
