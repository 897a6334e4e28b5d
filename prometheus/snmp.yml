# The module "hempd" for snmp_exporter up to 0.22. Later releases read snmp-0.23.yml, which the
# build makes from this file.
#
# 0.21 cannot scale a value, so each figure that is not in a base unit is read as text, and a
# regular expression appends its exponent and names its unit.

hempd:
  version: 2
  auth:
    community: public
  max_repetitions: 50
  timeout: 3s
  retries: 2
  # The exporter spends at least one request on each entry, so the job table is walked whole.
  walk:
    - 1.3.6.1.4.1.8072.9999.9999.172.1  # system
    - 1.3.6.1.4.1.8072.9999.9999.172.3.2  # traf.jobs
    - 1.3.6.1.4.1.8072.9999.9999.172.3.5.1.38  # traf.latest: rttMean
    - 1.3.6.1.4.1.8072.9999.9999.172.3.5.1.49  # traf.latest: loss
    - 1.3.6.1.4.1.8072.9999.9999.172.4.1  # thinwire.links
  metrics:
    - name: hempd_version
      oid: 1.3.6.1.4.1.8072.9999.9999.172.1.2
      type: DisplayString
      help: The release of hempd.

    - name: hempd_traps_dropped_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.1.14
      type: counter
      help: Events that did not become SNMP notifications.

    - name: hempd_job_state
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.3
      type: EnumAsStateSet
      help: The state of the job.
      indexes: &by_id
        - {labelname: id, type: gauge}
      lookups: &job_labels
        - labels: [id]
          labelname: name
          oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.104
          type: DisplayString
        - labels: [id]
          labelname: host
          oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.9
          type: DisplayString
      enum_values: {1: defined, 2: started, 3: aborted, 4: done}

    - name: hempd_job_protocol
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.7
      type: EnumAsInfo
      help: What the job sends.
      indexes: *by_id
      lookups: *job_labels
      enum_values: {1: udp, 2: tcp, 3: stamp, 4: connect, 5: clnp, 6: icmp, 7: trace, 8: dns, 9: http, 10: twamp}

    - name: hempd_job_labels
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.105
      type: DisplayString
      help: The job's labels, as in site=zrh,role=core.
      indexes: *by_id
      lookups: *job_labels

    # The exporter allows one entry for each object.
    - name: hempd_job
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.76
      type: DisplayString
      help: Health is unknown 1, up 2, degraded 3 or down 4. Up is 0 or 1, and absent while unknown.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts:
        _health: [{regex: '(\d+)', value: '$1'}]
        _up: [{regex: '^[23]$', value: '1'}, {regex: '^4$', value: '0'}]

    # Totals, which rise until the job is started anew.

    - name: hempd_job_sent_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.72
      type: counter
      help: Packets sent in all runs since the job was started.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_lost_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.73
      type: counter
      help: Packets lost in all runs since the job was started.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_late_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.82
      type: counter
      help: Lost packets whose reply came after the timeout.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_dropped_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.90
      type: counter
      help: Lost packets whose reply the agent's own socket dropped.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_missed_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.83
      type: counter
      help: Packets that were due but not sent.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_unsent_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.89
      type: counter
      help: Missed packets that the agent's host would not send.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_rtt_seconds_count
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.80
      type: counter
      help: Packets answered in all runs since the job was started.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_rtt
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.81
      type: DisplayString
      help: Sum of the round trips in all runs since the job was started.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts:
        _seconds_sum: [{regex: '(\d+)', value: '${1}e-6'}]

    - name: hempd_job_periods_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.84
      type: counter
      help: Periods judged since the job was started.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_down_periods_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.85
      type: counter
      help: Periods that were down.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_unknown_periods_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.86
      type: counter
      help: Periods that said nothing of the path.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_outages_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.87
      type: counter
      help: How often the path has gone down.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_down
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.88
      type: DisplayString
      help: For how long the path has been down.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts:
        _seconds_total: [{regex: '(\d+)', value: '${1}e-3'}]

    # The latest run, which may be in progress.

    - name: hempd_job_received_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.31
      type: counter
      help: Packets answered in the latest run.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_duplicate_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.33
      type: counter
      help: Repeated replies in the latest run.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_reordered_packets_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.34
      type: counter
      help: Replies out of order in the latest run.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_sent_bytes_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.35
      type: counter
      help: Payload sent in the latest run.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_received_bytes_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.36
      type: counter
      help: Payload received in the latest run.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_job_loss
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.49
      type: DisplayString
      help: Share of the latest run's packets that the network lost.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: &ppm
        _ratio: [{regex: '(\d+)', value: '${1}e-6'}]

    - name: hempd_job_rtt_min
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.37
      type: DisplayString
      help: Shortest round trip in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: &microseconds
        _seconds: [{regex: '(\d+)', value: '${1}e-6'}]

    - name: hempd_job_rtt_mean
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.38
      type: DisplayString
      help: Mean round trip in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_rtt_p50
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.39
      type: DisplayString
      help: Median round trip in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_rtt_p99
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.40
      type: DisplayString
      help: 99th percentile of the round trips in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_rtt_max
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.41
      type: DisplayString
      help: Longest round trip in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_rtt_sum
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.51
      type: DisplayString
      help: Sum of the round trips in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_jitter
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.42
      type: DisplayString
      help: Mean change between consecutive round trips in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_delay_forward
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.60
      type: DisplayString
      help: Mean delay to the STAMP reflector in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_delay_backward
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.61
      type: DisplayString
      help: Mean delay back from the STAMP reflector in the latest run.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    # The latest period that was judged.

    - name: hempd_job_latest_loss
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.5.1.49
      type: DisplayString
      help: Loss in the latest period; 1 if it was down.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *ppm

    - name: hempd_job_latest_rtt_mean
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.5.1.38
      type: DisplayString
      help: Mean round trip in the latest period.
      indexes: *by_id
      lookups: *job_labels
      regex_extracts: *microseconds

    - name: hempd_job_alarms
      oid: 1.3.6.1.4.1.8072.9999.9999.172.3.2.1.74
      type: gauge
      help: The job's own crossed thresholds; the sum of loss 1, delay 2, jitter 4, certificate 8.
      indexes: *by_id
      lookups: *job_labels

    - name: hempd_link_state
      oid: 1.3.6.1.4.1.8072.9999.9999.172.4.1.1.4
      type: EnumAsStateSet
      help: The state of the serial link.
      indexes: *by_id
      lookups: &link_labels
        - labels: [id]
          labelname: device
          oid: 1.3.6.1.4.1.8072.9999.9999.172.4.1.1.2
          type: DisplayString
      enum_values: {1: up, 2: starting, 3: silent, 4: mismatch, 5: noDevice}

    - name: hempd_link_sent_bytes_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.4.1.1.20
      type: counter
      help: Octets written to the line.
      indexes: *by_id
      lookups: *link_labels

    - name: hempd_link_received_bytes_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.4.1.1.21
      type: counter
      help: Octets read from the line.
      indexes: *by_id
      lookups: *link_labels

    - name: hempd_link_resent_frames_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.4.1.1.26
      type: counter
      help: Frames that were sent again.
      indexes: *by_id
      lookups: *link_labels

    - name: hempd_link_damaged_frames_total
      oid: 1.3.6.1.4.1.8072.9999.9999.172.4.1.1.27
      type: counter
      help: Stretches of input that were not a valid frame.
      indexes: *by_id
      lookups: *link_labels
