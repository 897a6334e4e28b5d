# A Zabbix template for HEMPD-MIB; docs/snmp.md says how to use it. The description of each item
# starts with the name of its object, and tests/test_zabbix.py holds the OID to that.
zabbix_export:
  version: '6.0'
  groups:
    - uuid: 7df96b18c230490a9a0a9e2307226338
      name: Templates
  templates:
    - uuid: ad7823dbda9f408683fe9753e90201c6
      template: hempd by SNMP
      name: hempd by SNMP
      description: 'The health, loss and delay of each path that a hempd watches.'
      groups:
        - name: Templates
      macros:
        - macro: '{$HEMPD.POLL}'
          value: 1m
          description: 'The time between polls.'
        - macro: '{$HEMPD.DISCOVERY}'
          value: 10m
          description: 'The time between searches for jobs.'
        - macro: '{$HEMPD.SILENCE}'
          value: 5m
          description: 'For how long the agent may fail to answer.'
        - macro: '{$HEMPD.JOB.MATCHES}'
          value: '.*'
          description: 'The names of the jobs to watch.'
        - macro: '{$HEMPD.JOB.NOT_MATCHES}'
          value: '^$'
          description: 'The names of the jobs to leave out.'
      items:
        - uuid: 659e33ec56ac4a2286ae67fa43a22e4f
          name: 'hempd: Version'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.1.2.0'
          key: 'hempd.version'
          delay: '{$HEMPD.POLL}'
          value_type: CHAR
          trends: '0'
          description: 'hempdSystemVersion. The release of the agent.'
          tags: [{tag: component, value: agent}]
        - uuid: 1a320c33d79946649c1f14c2333268c5
          name: 'hempd: Uptime'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.1.3.0'
          key: 'hempd.uptime'
          delay: '{$HEMPD.POLL}'
          units: 'uptime'
          description: 'hempdSystemUptime. The time since the agent started.'
          preprocessing:
            - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
            - {type: MULTIPLIER, parameters: ['0.01']}
          tags: [{tag: component, value: agent}]
        - uuid: dd077c61773940609b6e63f0213584e0
          name: 'hempd: Error of the event log'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.1.8.0'
          key: 'hempd.log_error'
          delay: '{$HEMPD.POLL}'
          value_type: CHAR
          trends: '0'
          description: 'hempdSystemLogError. Why events cannot be written to disk; else empty.'
          preprocessing:
            - type: CHECK_NOT_SUPPORTED
              parameters: ['']
              error_handler: CUSTOM_VALUE
              error_handler_params: ''
          tags: [{tag: component, value: agent}]
        - uuid: aafdb71616ea4fb5991a96c1e355b04d
          name: 'hempd: Jobs up'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.7.3.0'
          key: 'hempd.jobs.up'
          delay: '{$HEMPD.POLL}'
          description: 'hempdSummaryUp. Started jobs that are up.'
          tags: [{tag: component, value: agent}]
        - uuid: c5db446843074f79b5d7b2ce78f005e0
          name: 'hempd: Jobs degraded'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.7.4.0'
          key: 'hempd.jobs.degraded'
          delay: '{$HEMPD.POLL}'
          description: 'hempdSummaryDegraded. Started jobs that are degraded.'
          tags: [{tag: component, value: agent}]
        - uuid: cf7dbc552d0d4464a706f6d624458cce
          name: 'hempd: Jobs down'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.7.5.0'
          key: 'hempd.jobs.down'
          delay: '{$HEMPD.POLL}'
          description: 'hempdSummaryDown. Started jobs that are down.'
          tags: [{tag: component, value: agent}]
        - uuid: a48cfe9d538649ca81309d7ad4e2998e
          name: 'hempd: Jobs unknown'
          type: SNMP_AGENT
          snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.7.6.0'
          key: 'hempd.jobs.unknown'
          delay: '{$HEMPD.POLL}'
          description: 'hempdSummaryUnknown. Started jobs whose health is unknown.'
          tags: [{tag: component, value: agent}]
      discovery_rules:
        - uuid: b0897267fc364f4e80f0400ba3662ecc
          name: 'hempd: Jobs'
          type: SNMP_AGENT
          snmp_oid: "discovery[\
            {#NAME},1.3.6.1.4.1.8072.9999.9999.172.3.2.1.104,\
            {#HOST},1.3.6.1.4.1.8072.9999.9999.172.3.2.1.9,\
            {#INTERVAL},1.3.6.1.4.1.8072.9999.9999.172.3.2.1.27,\
            {#DURATION},1.3.6.1.4.1.8072.9999.9999.172.3.2.1.11,\
            {#COUNT},1.3.6.1.4.1.8072.9999.9999.172.3.2.1.12]"
          key: hempd.jobs
          delay: '{$HEMPD.DISCOVERY}'
          lifetime: 7d
          description: >-
            The jobs that watch a path: those that repeat or never end. Items go by the name of a job,
            so they keep their history if its id changes. A job with no name goes by its id.
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  var jobs = JSON.parse(value);
                  jobs.forEach(function (job) {
                    var name = job['{#NAME}'] || job['{#SNMPINDEX}'];
                    // Zabbix gives a name that is not ASCII in hex.
                    if (/^([0-9A-F]{2}\s+)+$/.test(name) && /\b[C-F]/.test(name)) {
                      try {
                        name = decodeURIComponent(name.replace(/(\w\w)\s+/g, '%$1'));
                      } catch (notUtf8) {}
                    }
                    job['{#JOB}'] = name;
                  });
                  return JSON.stringify(jobs);
          filter:
            evaltype: FORMULA
            formula: (A or (B and C)) and D and E
            conditions:
              - {formulaid: A, macro: '{#INTERVAL}', value: '^[1-9]'}
              - {formulaid: B, macro: '{#DURATION}', value: '^0$'}
              - {formulaid: C, macro: '{#COUNT}', value: '^0$'}
              - {formulaid: D, macro: '{#JOB}', value: '{$HEMPD.JOB.MATCHES}'}
              - formulaid: E
                macro: '{#JOB}'
                operator: NOT_MATCHES_REGEX
                value: '{$HEMPD.JOB.NOT_MATCHES}'
          item_prototypes:
            - uuid: ed599b109c3c425098e8ce9c4ecbc82d
              name: 'Job {#JOB}: State'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.3.{#SNMPINDEX}'
              key: 'hempd.job.state["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              description: 'hempdJobState. A job that is gone reads as ended.'
              valuemap: {name: hempdJobState}
              preprocessing:
                - type: CHECK_NOT_SUPPORTED
                  parameters: ['']
                  error_handler: CUSTOM_VALUE
                  error_handler_params: '5'
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: 0bc5ea974c614f98aa68aea67f03d910
              name: 'Job {#JOB}: Health'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.76.{#SNMPINDEX}'
              key: 'hempd.job.health["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              description: 'hempdJobHealth. How the latest period was judged.'
              valuemap: {name: hempdJobHealth}
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: 3866870f8c244048ae966773a7442207
              name: 'Job {#JOB}: Alarms'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.74.{#SNMPINDEX}'
              key: 'hempd.job.alarms["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              description: >-
                hempdJobAlarms. The sum of 1 for loss, 2 for delay, 4 for jitter and 8 for a
                certificate.
              preprocessing:
                - type: CHECK_NOT_SUPPORTED
                  parameters: ['']
                  error_handler: CUSTOM_VALUE
                  error_handler_params: '0'
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: bb5202dbe4b147a397d47d4d98f363a6
              name: 'Job {#JOB}: Error'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.43.{#SNMPINDEX}'
              key: 'hempd.job.error["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: CHAR
              trends: '0'
              description: 'hempdJobLastError. Why periods are bad; else empty.'
              preprocessing:
                - type: CHECK_NOT_SUPPORTED
                  parameters: ['']
                  error_handler: CUSTOM_VALUE
                  error_handler_params: ''
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: 32acbc7c1a5742219b4522bfa81e6af7
              name: 'Job {#JOB}: Outages'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.87.{#SNMPINDEX}'
              key: 'hempd.job.outages["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              description: 'hempdJobOutages. How often the path went down since the job started.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: 08c2e383ca634d2ab4aacd3c6afeddbc
              name: 'Job {#JOB}: Packets sent'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.72.{#SNMPINDEX}'
              key: 'hempd.job.sent["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: 'pps'
              description: 'hempdJobTotalSent. The rate between two polls.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: CHANGE_PER_SECOND, parameters: ['']}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: 372346aa401d49a9b3e62a242f1a7b7d
              name: 'Job {#JOB}: Packets lost'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.2.1.73.{#SNMPINDEX}'
              key: 'hempd.job.lost["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: 'pps'
              description: 'hempdJobTotalLost. The rate between two polls.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: CHANGE_PER_SECOND, parameters: ['']}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: b81b29dd61514fc8b15d17644664d58a
              name: 'Job {#JOB}: Loss'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.5.1.49.{#SNMPINDEX}'
              key: 'hempd.job.loss["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: '%'
              description: 'hempdPeriodLoss. Of the latest period; 100 if that was down.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: MULTIPLIER, parameters: ['0.0001']}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: 117afdac527c44d4b786d4416abc5075
              name: 'Job {#JOB}: Shortest round trip'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.5.1.37.{#SNMPINDEX}'
              key: 'hempd.job.rtt_min["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: 's'
              description: 'hempdPeriodRttMin. Of the latest period, if it had replies.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: MULTIPLIER, parameters: ['0.000001']}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: e9b3e6aa0ec94d5db8b6c6d31e5fe043
              name: 'Job {#JOB}: Mean round trip'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.5.1.38.{#SNMPINDEX}'
              key: 'hempd.job.rtt_mean["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: 's'
              description: 'hempdPeriodRttMean. Of the latest period, if it had replies.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: MULTIPLIER, parameters: ['0.000001']}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: ae68c18f8ab641dfa6942a5020dee177
              name: 'Job {#JOB}: Longest round trip'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.5.1.41.{#SNMPINDEX}'
              key: 'hempd.job.rtt_max["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: 's'
              description: 'hempdPeriodRttMax. Of the latest period, if it had replies.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: MULTIPLIER, parameters: ['0.000001']}
              tags: [{tag: job, value: '{#JOB}'}]
            - uuid: ecacd56bb76140d49edef03620c6ebc8
              name: 'Job {#JOB}: Jitter'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.4.1.8072.9999.9999.172.3.5.1.42.{#SNMPINDEX}'
              key: 'hempd.job.jitter["{#JOB}"]'
              delay: '{$HEMPD.POLL}'
              value_type: FLOAT
              units: 's'
              description: 'hempdPeriodJitter. Of the latest period, if it had replies.'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: MULTIPLIER, parameters: ['0.000001']}
              tags: [{tag: job, value: '{#JOB}'}]
          trigger_prototypes:
            - uuid: f48351bd8bd94e7390f5c4f3841659d9
              name: 'Job {#JOB}: The path to {#HOST} is down'
              expression: >-
                last(/hempd by SNMP/hempd.job.health["{#JOB}"])=4
                and last(/hempd by SNMP/hempd.job.state["{#JOB}"])=2
              recovery_mode: RECOVERY_EXPRESSION
              recovery_expression: >-
                last(/hempd by SNMP/hempd.job.health["{#JOB}"])<>1
                or last(/hempd by SNMP/hempd.job.state["{#JOB}"])<>2
              priority: HIGH
              description: >-
                No good reply came in the latest period; the item Error has the cause. A restart or
                a shortage of the agent does not end the problem.
            - uuid: de390bbb328b45ab87b546e3867ad1d6
              name: 'Job {#JOB}: A threshold is crossed'
              expression: >-
                last(/hempd by SNMP/hempd.job.alarms["{#JOB}"])>0
                and last(/hempd by SNMP/hempd.job.health["{#JOB}"])<>4
                and last(/hempd by SNMP/hempd.job.state["{#JOB}"])=2
              priority: AVERAGE
              description: >-
                A figure has reached a threshold that the job itself has; the item Alarms says
                which.
            - uuid: e460c22f196e4197af12c98a3e3b7591
              name: 'Job {#JOB}: The path to {#HOST} is degraded'
              expression: >-
                count(/hempd by SNMP/hempd.job.health["{#JOB}"],#3,"eq","3")=3
                and last(/hempd by SNMP/hempd.job.alarms["{#JOB}"])=0
                and last(/hempd by SNMP/hempd.job.state["{#JOB}"])=2
              priority: WARNING
              description: 'At three polls in a row, packets were lost or all replies were late.'
            - uuid: d26e6091c9474143b093daffa17cabae
              name: 'Job {#JOB}: The agent cannot measure'
              expression: >-
                count(/hempd by SNMP/hempd.job.error["{#JOB}"],#3,"regexp","^j5 ")=3
                and last(/hempd by SNMP/hempd.job.state["{#JOB}"])=2
              priority: WARNING
              description: >-
                At three polls in a row, a rate cap or a shortage of the agent held packets back.
            - uuid: a4a37d538cfb4556a70995cc607011ac
              name: 'Job {#JOB}: It has stopped with an error'
              expression: >-
                last(/hempd by SNMP/hempd.job.state["{#JOB}"])=3
                and length(last(/hempd by SNMP/hempd.job.error["{#JOB}"]))>0
              priority: AVERAGE
              description: 'Nothing watches the path until the job is started again.'
          graph_prototypes:
            - uuid: bdb0618773864be2b4c2261402965d41
              name: 'Job {#JOB}: Delay'
              ymin_type_1: FIXED
              graph_items:
                - sortorder: '0'
                  color: '199C0D'
                  item: {host: hempd by SNMP, key: 'hempd.job.rtt_min["{#JOB}"]'}
                - sortorder: '1'
                  color: '2774A4'
                  drawtype: BOLD_LINE
                  item: {host: hempd by SNMP, key: 'hempd.job.rtt_mean["{#JOB}"]'}
                - sortorder: '2'
                  color: 'F63100'
                  item: {host: hempd by SNMP, key: 'hempd.job.rtt_max["{#JOB}"]'}
                - sortorder: '3'
                  color: 'A54F10'
                  drawtype: DASHED_LINE
                  item: {host: hempd by SNMP, key: 'hempd.job.jitter["{#JOB}"]'}
            - uuid: cf6d4b1e5b994c95abe846f4c7901917
              name: 'Job {#JOB}: Loss'
              ymin_type_1: FIXED
              graph_items:
                - sortorder: '0'
                  color: '199C0D'
                  item: {host: hempd by SNMP, key: 'hempd.job.sent["{#JOB}"]'}
                - sortorder: '1'
                  color: 'F63100'
                  drawtype: FILLED_REGION
                  item: {host: hempd by SNMP, key: 'hempd.job.lost["{#JOB}"]'}
                - sortorder: '2'
                  color: '6C59DC'
                  yaxisside: RIGHT
                  item: {host: hempd by SNMP, key: 'hempd.job.loss["{#JOB}"]'}
      valuemaps:
        - uuid: 7ef1271b40814e4f978284671f625dd7
          name: hempdJobState
          mappings:
            - {value: '1', newvalue: defined}
            - {value: '2', newvalue: started}
            - {value: '3', newvalue: aborted}
            - {value: '4', newvalue: done}
            - {value: '5', newvalue: ended}
        - uuid: 6bd2ab85a68e4e5f85ee6e86d61b284f
          name: hempdJobHealth
          mappings:
            - {value: '1', newvalue: unknown}
            - {value: '2', newvalue: up}
            - {value: '3', newvalue: degraded}
            - {value: '4', newvalue: down}
  triggers:
    - uuid: 03e9cbbc971442d6ad2c63049f5ba275
      name: 'hempd: No answer by SNMP'
      expression: 'nodata(/hempd by SNMP/hempd.uptime,{$HEMPD.SILENCE})=1'
      priority: HIGH
      description: >-
        The agent is not running or cannot be reached, or snmpd answers without it.
    - uuid: 7b65ca772e4c421c83b1df1d602167cb
      name: 'hempd: The agent has restarted'
      expression: 'change(/hempd by SNMP/hempd.uptime)<0'
      priority: INFO
      description: 'Its totals have begun again at 0.'
    - uuid: 64ff03b509f54000aaeffdc96f4c181a
      name: 'hempd: Events cannot be written to disk'
      expression: 'length(last(/hempd by SNMP/hempd.log_error))>0'
      priority: WARNING
      description: 'The item Error of the event log has the cause.'
  graphs:
    - uuid: 108b8e4c6e0d46549db2735b8da7dcb0
      name: 'hempd: Jobs by health'
      ymin_type_1: FIXED
      type: STACKED
      graph_items:
        - sortorder: '0'
          color: 'F63100'
          item: {host: hempd by SNMP, key: 'hempd.jobs.down'}
        - sortorder: '1'
          color: 'F7941D'
          item: {host: hempd by SNMP, key: 'hempd.jobs.degraded'}
        - sortorder: '2'
          color: '97AAB3'
          item: {host: hempd by SNMP, key: 'hempd.jobs.unknown'}
        - sortorder: '3'
          color: '199C0D'
          item: {host: hempd by SNMP, key: 'hempd.jobs.up'}
