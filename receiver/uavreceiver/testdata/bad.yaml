# Each entry is named for what its error must say.
there is nothing to read: {}
"http::endpoint": {http: {endpoint: ""}}
probe_directories: {probe_directories: [""]}
"application_logs::0::include": {application_logs: [{include: "[", service: shop}]}
poll_interval: {directory: /data/uav, poll_interval: 0s}
encoding: {directory: /data/uav, encoding: latin1}
max_line_size: {directory: /data/uav, max_line_size: 100}
timezone: {directory: /data/uav, timezone: Mars/Olympus}
"port: 98765": {rocketmq: {port: 98765}}
host must not be empty: {rocketmq: {host: ""}}
"networks: \"10.0.0\"": {rocketmq: {networks: [10.0.0]}}
advertised_address: {rocketmq: {advertised_address: spoor.example.com}}
