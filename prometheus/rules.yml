# Rules for the series of /metrics or of snmp.yml. They expect the scrape job to be named "hempd".
# Each rule may use those above it, so they must stay in one group and in this order.

groups:
  - name: hempd
    rules:
      # What the agent's own socket dropped is not the path's loss. What its host would not send is.
      - record: hempd_job:path_lost_packets:rate5m
        expr: >
          clamp_min(
            rate(hempd_job_lost_packets_total[5m]) - rate(hempd_job_dropped_packets_total[5m]), 0)
          + rate(hempd_job_unsent_packets_total[5m])

      - record: hempd_job:path_lost_packets:ratio_rate5m
        expr: >
          hempd_job:path_lost_packets:rate5m
          / (hempd_job:path_lost_packets:rate5m + rate(hempd_job_rtt_seconds_count[5m]) > 0)

      - record: hempd_job:down_periods:ratio_rate5m
        expr: >
          clamp_max(
            rate(hempd_job_down_periods_total[5m]) / (rate(hempd_job_periods_total[5m]) > 0), 1)

      # The greater of the two, since a run that fails outright has no packets to lose.
      - record: hempd_job:loss:ratio_rate5m
        expr: >
          hempd_job:path_lost_packets:ratio_rate5m > hempd_job:down_periods:ratio_rate5m
          or hempd_job:down_periods:ratio_rate5m > 0
          or hempd_job:path_lost_packets:ratio_rate5m

      - record: hempd_job:rtt_seconds:mean5m
        expr: >
          rate(hempd_job_rtt_seconds_sum[5m]) / (rate(hempd_job_rtt_seconds_count[5m]) > 0)

      # A job that has stopped keeps its last figures, which must raise nothing. Here and below,
      # looking back 5 minutes carries an alert over a failed scrape or a restart of the agent.
      - record: hempd_job:started:current
        expr: >
          max without (hempd_job_state) (
            last_over_time(hempd_job_state{hempd_job_state="started"}[5m])) == 1

      # Health is also unknown before the first period, which is no shortage. A scrape is not one
      # instant, so only the count of unknown periods can tell the two apart.
      - record: hempd_job:health:judged
        expr: >
          (hempd_job_health > 1 or hempd_job_health and hempd_job_unknown_periods_total > 0)
          and hempd_job:started:current

      - record: hempd_job:health:current
        expr: last_over_time(hempd_job:health:judged[5m]) and hempd_job:started:current

      # Five minutes speak for a job that ran at both ends of them. Of any other job they may hold
      # a scrap of a run, or nothing, so its latest period speaks for it.
      - record: hempd_job:packets:steady5m
        expr: >
          rate(hempd_job_sent_packets_total[2m]) + rate(hempd_job_unsent_packets_total[2m]) > 0
          and rate(hempd_job_sent_packets_total[2m] offset 3m)
            + rate(hempd_job_unsent_packets_total[2m] offset 3m) > 0

      # Health 1 is unknown, 2 up, 3 degraded and 4 down.
      - record: hempd_job:loss:current
        expr: >
          (hempd_job:loss:ratio_rate5m and hempd_job:packets:steady5m
           or last_over_time(hempd_job_latest_loss_ratio[5m]) and hempd_job:health:current)
          and hempd_job:started:current unless hempd_job:health:current == 1

      - record: hempd_job:rtt_seconds:current
        expr: >
          (hempd_job:rtt_seconds:mean5m and hempd_job:packets:steady5m
           or last_over_time(hempd_job_latest_rtt_mean_seconds[5m]) and hempd_job:health:current)
          and hempd_job:started:current

      - alert: HempdAgentDown
        expr: up{job="hempd"} == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"

      # snmpd answers for a subagent that has gone, so the scrape still succeeds.
      - alert: HempdSubagentMissing
        expr: up{job="hempd"} == 1 unless on (instance) hempd_version
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "snmpd on {{ $labels.instance }} shows nothing of hempd"

      # A period that lost all its packets is degraded, and not down, only if replies came late.
      # The second case is a long run that is not yet judged, or a path at the edge of the timeout.
      - alert: HempdRepliesLate
        expr: >
          hempd_job:health:current == 3 and last_over_time(hempd_job_latest_loss_ratio[5m]) == 1
          or hempd_job:loss:current >= 0.9 and hempd_job:packets:steady5m
            and rate(hempd_job_late_packets_total[5m]) > rate(hempd_job_lost_packets_total[5m]) / 2
            unless hempd_job:health:current == 4
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.host }} answers {{ $labels.instance }} only after the job's timeout

      - alert: HempdPathDown
        expr: >
          (hempd_job:loss:current >= 0.9 or hempd_job:health:current == 4)
          unless on (instance, id, name) ALERTS{alertname="HempdRepliesLate"}
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.host }} does not answer {{ $labels.instance }}"

      # Only a firing alert holds this back, so that brief outages add up to loss.
      - alert: HempdPacketLoss
        expr: >
          hempd_job:loss:current > 0.01
          unless on (instance, id, name)
            ALERTS{alertname=~"HempdPathDown|HempdRepliesLate", alertstate="firing"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} loss from {{ $labels.instance }} to {{ $labels.host }}

      - alert: HempdHighDelay
        expr: hempd_job:rtt_seconds:current > 0.15
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $value | humanizeDuration }} round trip from {{ $labels.instance }} to
            {{ $labels.host }}

      # The last two lines leave out a sink that hears nothing back, whose health is always unknown.
      - alert: HempdAgentOverloaded
        expr: >
          (hempd_job:health:current == 1
           or rate(hempd_job_unknown_periods_total[5m]) > rate(hempd_job_periods_total[5m]) / 10
             and hempd_job:packets:steady5m and hempd_job:started:current)
          and on (instance, id, name) (last_over_time(hempd_job_rtt_seconds_count[5m])
            or last_over_time(hempd_job_protocol_info{hempd_job_protocol="tcp"}[5m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.instance }} lacks the descriptors, buffers or rate cap to measure
            {{ $labels.host }}

      - alert: HempdThresholdCrossed
        expr: last_over_time(hempd_job_alarms[5m]) > 0 and hempd_job:started:current
        labels: {severity: warning}
        annotations:
          summary: >-
            Job {{ or $labels.name $labels.id }} on {{ $labels.instance }} is past one of its
            thresholds

      # A job that has a name is meant to run.
      - alert: HempdJobAborted
        expr: last_over_time(hempd_job_state{hempd_job_state="aborted", name!=""}[5m]) == 1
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
