# Rules for the series of snmp.yml. They expect the scrape job to be named "hempd".

groups:
  - name: hempd
    rules:
      - record: hempd_job:loss:ratio_rate5m
        expr: >
          rate(hempd_job_lost_packets_total[5m]) / (rate(hempd_job_sent_packets_total[5m]) > 0)

      - record: hempd_job:rtt_seconds:mean5m
        expr: >
          rate(hempd_job_rtt_sum_seconds[5m]) / (rate(hempd_job_received_packets_total[5m]) > 0)

      - alert: HempdAgentDown
        expr: up{job="hempd"} == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer SNMP"

      # snmpd answers for a subagent that has gone, so the scrape still succeeds.
      - alert: HempdSubagentMissing
        expr: up{job="hempd"} == 1 unless on (instance) hempd_version
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "snmpd on {{ $labels.instance }} shows nothing of hempd"

      - alert: HempdPathDown
        expr: hempd_job:loss:ratio_rate5m >= 0.9
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.host }} does not answer {{ $labels.instance }}"

      - alert: HempdPacketLoss
        expr: hempd_job:loss:ratio_rate5m > 0.01 < 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} loss from {{ $labels.instance }} to {{ $labels.host }}

      - alert: HempdHighDelay
        expr: hempd_job:rtt_seconds:mean5m > 0.15
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $value | humanizeDuration }} round trip from {{ $labels.instance }} to
            {{ $labels.host }}

      - alert: HempdThresholdCrossed
        expr: >
          hempd_job_alarms > 0
          and on (instance, id) hempd_job_state{hempd_job_state="started"} == 1
        labels: {severity: warning}
        annotations:
          summary: "Job {{ $labels.id }} on {{ $labels.instance }} is past one of its thresholds"

      # Only the jobs of the configuration file have names, and those are meant to run.
      - alert: HempdJobAborted
        expr: hempd_job_state{hempd_job_state="aborted", name!=""} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Job {{ $labels.name }} on {{ $labels.instance }} has stopped"

      - alert: HempdSerialLinkDown
        expr: hempd_link_state{hempd_link_state="up"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The link on {{ $labels.device }} of {{ $labels.instance }} is not up"
