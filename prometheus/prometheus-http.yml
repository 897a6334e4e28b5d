# A whole Prometheus configuration for a fleet that serves /metrics. List the agents under "targets".

rule_files:
  - rules.yml

scrape_configs:
  - job_name: hempd
    scrape_interval: 30s
    static_configs:
      - targets: ["127.0.0.1:8151"]
