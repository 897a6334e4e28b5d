# A whole Prometheus configuration for a fleet that is read over SNMP. List the agents under "targets".

rule_files:
  - rules.yml

scrape_configs:
  - job_name: hempd
    scrape_interval: 30s
    metrics_path: /snmp
    params:
      module: [hempd]
      auth: [hempd]  # for snmp_exporter 0.23 and later; older ones ignore it
    static_configs:
      - targets: ["127.0.0.1:161"]
    relabel_configs:
      - {source_labels: [__address__], target_label: __param_target}
      - {source_labels: [__param_target], target_label: instance}
      - {target_label: __address__, replacement: "127.0.0.1:9116"}  # the exporter
